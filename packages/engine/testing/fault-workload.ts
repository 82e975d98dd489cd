import { expect } from 'vitest';
import { type Block, type Database, defineApp, defineSchema, sql, t, table } from '../src/index.js';
import { Engine } from '../src/runtime/engine.js';
import { attachDatabase } from '../src/runtime/open-engine.js';
import type { Store } from '../src/store/store.js';

const tables = {
  account: table({ id: t.integer(), balance: t.integer(), receipt: t.file().nullable() }),
  payment: table(
    { id: t.integer(), serial: t.integer().sequence('serial'), filler: t.text() },
    { unique: [['serial']] },
  ),
};
const sequences = { serial: {} };
const first = defineSchema({ version: 1, tables, sequences });
const second = defineSchema({ version: 2, tables: { ...tables, migration: table({}) }, sequences });

/** Payment n moves n, in four changes of which one replaces a file. A half-stored one would show. */
async function pay(b: Block<typeof first>, id: number) {
  await b.execute(sql`INSERT OR IGNORE INTO account (id, balance) VALUES (1, 0), (2, 0)`);
  await b.execute(sql`UPDATE account SET balance = balance - ${id} WHERE id = 1`);
  const { serial } = await b.create('payment', { id, filler: `${id}`.repeat(100_000) });
  const payee = await b.get('account', 2, { lock: 'exclusive' });
  await b.update('account', 2, { balance: payee.balance + id, receipt: new Blob([`${serial}`]) });
}

const firstApp = defineApp({ schema: first, procedures: { pay } });
const secondApp = defineApp({
  schema: second,
  procedures: { pay: pay as never },
  migrations: { 2: (migration) => migration.execute(sql`INSERT INTO migration DEFAULT VALUES`) },
}) as unknown as typeof firstApp;

/** What the callers were told. */
export class History {
  readonly acknowledged = new Set<number>();
  /** The payments that were sent, but neither acknowledged nor refused for certain. */
  readonly inFlight = new Set<number>();

  async pay(db: Database<typeof firstApp>, id: number) {
    this.inFlight.add(id);
    try {
      await db.call.pay(id);
      this.acknowledged.add(id);
    } catch (error: any) {
      expect(['QUOTA_EXCEEDED', 'STORE_FAILED', 'LEADER_LOST']).toContain(error.code);
      if (error.inDoubt) return;
    }
    this.inFlight.delete(id);
  }
}

export async function open(store: Store, version: 1 | 2) {
  const app = version === 1 ? firstApp : secondApp;
  const engine = await Engine.open(app, store);
  return { engine, db: attachDatabase(engine, app, { tab: 'tab', user: undefined }) };
}

/** Opens, commits singly and in bursts, takes checkpoints and migrates. It goes on past any failure. */
export async function runWorkload(
  store: Store,
  history: History,
  beforeClose: (db: Database<typeof firstApp>) => Promise<void>,
) {
  let id = 0;
  for (const version of [1, 2] as const) {
    const { engine, db } = await open(store, version).catch(() => open(store, version));
    const burst = (size: number) =>
      Promise.all(Array.from({ length: size }, () => history.pay(db, ++id)));
    const checkpoint = () => engine.data.checkpointer.run().catch(() => {});
    await burst(1);
    await burst(4);
    await checkpoint();
    await burst(1);
    await Promise.all([burst(2), checkpoint()]);
    await burst(1);
    await beforeClose(db);
    await engine.close();
  }
}

/** The database holds the acknowledged payments, and besides them only whole ones that were in flight. */
export async function expectHistory(
  db: Database<typeof firstApp>,
  { acknowledged, inFlight }: History,
) {
  const payments = await db.query<{ id: number; serial: number }>(
    sql`SELECT id, serial FROM payment ORDER BY serial`,
  );
  const stored = payments.map(({ id }) => id);
  expect(
    [...acknowledged].filter((id) => !stored.includes(id)),
    'acknowledged, but lost',
  ).toEqual([]);
  expect(
    stored.filter((id) => !acknowledged.has(id) && !inFlight.has(id)),
    'refused, but stored',
  ).toEqual([]);

  const total = stored.reduce((sum, id) => sum + id, 0);
  const accounts = await db.list('account');
  expect(
    accounts.map(({ balance }) => balance),
    'half stored',
  ).toEqual(total > 0 ? [-total, total] : []);
  const receipt = accounts[1] && (await (await db.readFile(accounts[1].receipt!)).text());
  expect(receipt, 'the file of the last payment').toBe(payments.at(-1)?.serial.toString());
}

export async function expectReopened(store: Store, history: History) {
  const { engine, db } = await open(store, 2);
  try {
    await expectHistory(db, history);
    expect(await store.keys('file:'), 'files').toHaveLength(Math.min(1, await db.count('payment')));
    expect(
      await db.queryValue(sql`SELECT count(*) FROM migration`),
      'runs of the migration',
    ).toBeLessThanOrEqual(1);
    expect(await db.queryValue(sql`PRAGMA integrity_check`)).toBe('ok');
    await db.call.pay(1000);
  } finally {
    await engine.close();
  }
}
