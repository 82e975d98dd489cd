import { defineApp, defineSchema, t, table } from 'holdfast';
import { memoryStore } from 'holdfast/engine';
import { Engine } from '../../../packages/engine/src/runtime/engine.js';
import { attachDatabase } from '../../../packages/engine/src/runtime/open-engine.js';
import { times } from '../runs.js';

const id = t.integer();
const partColumns = { id, sku: t.text(), stock: t.integer().default(0) };
const tables = {
  part: table(partColumns, { unique: [['sku']] }),
  job: table(
    { id, title: t.text() },
    {
      search: ['title'],
      relations: { usages: { many: 'usage' }, parts: { many: 'part', through: 'usage' } },
    },
  ),
  usage: table(
    {
      id: t.integer().sequence('usage'),
      jobId: t.ref('job', { onDelete: 'cascade' }),
      partId: t.ref('part'),
    },
    { relations: { part: { one: 'partId' } } },
  ),
  step: table({ id, previousId: t.ref('step', { onDelete: 'cascade' }).nullable() }),
  note: table({ id, text: t.text() }),
  photo: table({ id, file: t.file() }),
  scratch: table({ id, value: t.integer() }, { temp: true }),
};
const sequences = { usage: {} };
const schema = defineSchema({ version: 1, tables, sequences });
export const nextSchema = defineSchema({
  version: 2,
  sequences,
  tables: { ...tables, part: table({ ...partColumns, bin: t.text().default('A') }) },
});

export const part = (at) => ({ id: at, sku: `sku ${at}` });
export const note = (at) => ({ id: at, text: `note ${at}` });

export async function inTurn(count, step) {
  for (let at = 0; at < count; at++) await step(at);
}

export function expectSame(found, expected) {
  if (found !== expected) throw new Error(`The result is ${found}, and should be ${expected}.`);
}

/** One store for one measurement, and the engine that has it open. */
export class Rig {
  engine;
  db;
  #store = memoryStore();
  #bodies = [];

  /** Opens the store, after closing any engine that has it open. */
  async open(options = {}) {
    await this.close();
    const run = (b, at) => this.#bodies[at](b);
    const procedures = { run, batch: { options: { transaction: 'sub' }, body: run } };
    const app = defineApp({ schema, procedures, lockTimeout: Infinity, ...options });
    this.engine = await Engine.open(app, this.#store);
    // In a worker, the engine also keeps receipts and reports which call has the thread.
    const attach = this.engine.attach.bind(this.engine);
    this.engine.attach = (session) => attach({ ...session, keepsReceipts: true });
    this.engine.thread.report = () => {};
    this.db = attachDatabase(this.engine, app, { tab: 'bench', user: undefined });
    return this.db;
  }

  async withParts(count, options) {
    const db = await this.open(options);
    await db.createMany('part', times(count, part));
    return db;
  }

  /** Each job has one usage, of a part of its own. */
  async withJobs(count, options) {
    const db = await this.withParts(count, options);
    await db.createMany(
      'job',
      times(count, (at) => ({ id: at, title: `mend pump${at}` })),
    );
    await db.createMany(
      'usage',
      times(count, (at) => ({ id: at, jobId: at, partId: at })),
    );
    return db;
  }

  /** Runs `body` as a procedure that is one transaction. */
  run(body) {
    return this.db.call.run(this.#bodies.push(body) - 1);
  }

  /** Runs `body` as a procedure that is no transaction. */
  batch(body) {
    return this.db.call.batch(this.#bodies.push(body) - 1);
  }

  checkpoint() {
    return this.engine.data.checkpointer.run();
  }

  /** Resolves once the engine has received all calls that were made so far. */
  received() {
    return this.db.count('note');
  }

  async close() {
    await this.engine?.close();
    this.engine = undefined;
  }
}
