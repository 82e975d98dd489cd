import {
  type App,
  type Block,
  defineApp,
  defineSchema,
  sql,
  t,
  table,
} from '../../engine/src/index.js';
import type { HubOptions } from '../src/index.js';

const partColumns = { stock: t.integer().check((stock) => stock >= 0), shelf: t.integer() };

/** Each record with a generated id has a `label` that no other record has. */
const tables = {
  part: table(partColumns),
  rate: table({ percent: t.integer() }),
  job: table({ label: t.text(), title: t.text().default(''), done: t.boolean().default(false) }),
  usage: table(
    {
      label: t.text(),
      jobId: t.ref('job', { onDelete: 'cascade' }),
      partId: t.ref('part'),
      qty: t.integer(),
      price: t.integer().default(0),
    },
    { unique: [['jobId', 'partId']] },
  ),
  // Calls write here what they have read. No note changes later, so a wrong read stays visible.
  note: table({ label: t.text(), text: t.text(), photo: t.file().nullable() }),
};

export const TABLES = Object.keys(tables);
export const PARTS = ['belt', 'pump', 'seal', 'valve'];

export const schema = defineSchema({ version: 1, tables });
const secondSchema = defineSchema({
  version: 2,
  tables: { ...tables, part: table({ ...partColumns, taken: t.integer().default(0) }) },
});

export type Version = 1 | 2;

/** Version 2 only adds a column, so the types of version 1 serve for both. */
const schemaOf = (version: Version) =>
  version === 1 ? schema : (secondSchema as unknown as typeof schema);

/** The migration changes data too, so a call of version 1 that is applied as it is gives a wrong stock. */
export const hubOptionsOf = (
  version: Version,
): Omit<HubOptions<typeof schema>, 'authenticate'> => ({
  schema: schemaOf(version),
  migrations:
    version === 1
      ? {}
      : {
          2: {
            alter: (query) => query('UPDATE part SET stock = stock + 5'),
            translate: (edit) => edit,
          },
        },
  // Whether a call is refused depends on what it has read, so any of its runs may be.
  authorize: (change, { user }) =>
    user === 'office' || change.table !== 'part' || (change.new?.stock ?? 0) % 11 !== 7,
  // Pages are small, so that work and failures happen between them.
  limits: { pageItems: 25, transactions: 4 },
});

/** The inputs that are not in the tables. A device makes them, and the serial run is given them. */
export interface Inputs {
  /** The `id` for a new record, or nothing to have it generated. */
  idOf(label: string): { id?: string };
  ticket(): number;
  time(now: Date): number;
}

type B = Block<typeof schema>;

/** The first argument of each procedure is a label that no other call has. */
export function serialApp(
  version: Version,
  inputs: Inputs,
  options: Pick<App, 'sync' | 'generateId'> = {},
) {
  const labelled = (label: string) => ({ label, ...inputs.idOf(label) });
  const note = async <Value>(b: B, label: string, value: Value, photo?: File) => {
    await b.create('note', { ...labelled(label), text: JSON.stringify(value), photo });
    return value;
  };
  const take = async (b: B, partId: string, qty: number) => {
    const { stock } = await b.get('part', partId);
    if (stock < qty) throw new Error('There is not enough in stock.');
    await b.update('part', partId, {
      stock: stock - qty,
      ...(version > 1 && { taken: { increment: qty } }),
    });
    return stock - qty;
  };

  return defineApp({
    ...options,
    schema: schemaOf(version),
    migrations:
      version === 1 ? {} : { 2: (m) => m.execute(sql`UPDATE part SET stock = stock + 5`) },
    history: { transactions: 0 },
    triggers: {
      usage: {
        async write(b, usage) {
          usage.price = usage.qty! * (await b.get('rate', 'markup')).percent;
        },
        async delete(b, usage) {
          await b.update('part', usage.partId, { stock: { increment: usage.qty } });
        },
      },
    },
    procedures: {
      async readByKey(b, label: string, partId: string) {
        return note(b, label, (await b.get('part', partId)).stock);
      },
      async readByEquality(b, label: string, shelf: number) {
        const parts = await b.list('part', { where: { shelf } });
        return note(b, label, parts.map(({ id, stock }) => `${id} ${stock}`).sort());
      },
      async readByRange(b, label: string, least: number) {
        return note(b, label, await b.count('part', { where: { stock: { gte: least } } }));
      },
      async readBySql(b, label: string) {
        const text = sql`SELECT sum(stock) AS stock, (SELECT count(*) FROM job) AS jobs FROM part`;
        return note(b, label, await b.query(text));
      },
      async readWhatIsReturned(b, label: string, partId: string) {
        const part = await b.update('part', partId, { stock: { increment: 1 } });
        return note(b, label, part.stock);
      },
      async move(b, label: string, from: string, to: string, qty: number) {
        const left = await take(b, from, qty);
        await b.update('part', to, { stock: { increment: qty } });
        return note(b, label, left);
      },
      async ask(b, label: string, partId: string) {
        const { stock } = await b.get('part', partId);
        const qty = await b.prompt(`How many? The stock is ${stock % 2 ? 'odd' : 'even'}.`);
        return note(b, label, await take(b, partId, qty as number));
      },
      async stamp(b, label: string, partId: string, photo: File) {
        const ticket = await b.once(() => inputs.ticket());
        const { stock } = await b.get('part', partId);
        return note(b, label, { ticket, time: inputs.time(b.now), stock }, photo);
      },
      /** A second run may create one job more or less before the one that later calls name. */
      async openJob(b, label: string, partId: string, qty: number) {
        if ((await b.get('part', partId)).stock % 2)
          await b.create('job', labelled(`${label} order`));
        const job = await b.create('job', labelled(label));
        await b.create('usage', { ...labelled(`${label} line`), jobId: job.id, partId, qty });
      },
      /** A line that is out of stock is undone, so the outcome depends on a read that was undone too. */
      async closeJob(b, label: string, jobId: string) {
        if ((await b.get('job', jobId)).done) return note(b, label, 'closed already');
        const booked = b.variable(0);
        await b.forEach('usage', { where: { jobId }, onError: 'next' }, async (line, usage) => {
          booked.value += usage.price;
          if ((await take(line, usage.partId, usage.qty)) < 8) throw new Error('Keep a reserve.');
        });
        await b.update('job', jobId, { done: true });
        return note(b, label, booked.value);
      },
      /** It only learns from errors whether the job is there, and whether it has this part already. */
      async tryToAdd(b, label: string, jobId: string, partId: string) {
        const added = b.variable(false);
        await b.attempt(async (attempt) => {
          await attempt.create('usage', { ...labelled(`${label} line`), jobId, partId, qty: 2 });
          added.value = true;
        });
        return note(b, label, added.value);
      },
      async rename(b, label: string, jobId: string) {
        await b.update('job', jobId, { title: label });
      },
    },
  });
}

export type SerialApp = ReturnType<typeof serialApp>;
