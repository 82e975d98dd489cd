import {
  type Block,
  type Database,
  defineApp,
  defineSchema,
  procedure,
  sql,
  t,
  table,
} from '../../src/index.js';

/** In milliseconds of the virtual clock. */
export const STORE_TIMEOUT = 40;

const tables = {
  account: table({ id: t.integer(), balance: t.integer(), receipt: t.file().nullable() }),
  /** Payments are never deleted, so the last state shows each one that was ever stored. */
  payment: table(
    { id: t.integer(), serial: t.integer().sequence('serial') },
    { unique: [['serial']] },
  ),
  /** Each payment comes with a letter, which takes room and may be deleted. */
  letter: table({ id: t.integer(), text: t.text() }),
};
const sequences = { serial: {} };
const first = defineSchema({ version: 1, tables, sequences });
const second = defineSchema({ version: 2, tables: { ...tables, migration: table({}) }, sequences });

/** The words that fill a letter, by which it can be found in the stored bytes. */
export const wordsOf = (id: number) => `<letter ${id}>`;

/** Payment n moves n, in several changes of which one replaces a file. A half-stored one would show. */
async function pay(b: Block<typeof first>, id: number, bytes: number) {
  await b.execute(sql`INSERT OR IGNORE INTO account (id, balance) VALUES (1, 0), (2, 0)`);
  const payer = await b.get('account', 1, { lock: 'exclusive' });
  await b.update('account', 1, { balance: payer.balance - id });
  const { serial } = await b.create('payment', { id });
  await b.create('letter', { id, text: ''.padEnd(bytes, wordsOf(id)) });
  const payee = await b.get('account', 2, { lock: 'exclusive' });
  await b.update('account', 2, { balance: payee.balance + id, receipt: new Blob([`${serial}`]) });
}

const procedures = {
  pay,
  payEach: procedure(
    { transaction: 'sub' },
    async (b: Block<typeof first>, ids: number[], bytes: number) => {
      for (const id of ids) await b.transaction((inner) => pay(inner, id, bytes));
    },
  ),
};

const firstApp = defineApp({ schema: first, procedures, storeTimeout: STORE_TIMEOUT });
const secondApp = defineApp({
  schema: second,
  procedures: procedures as never,
  storeTimeout: STORE_TIMEOUT,
  migrations: { 2: (migration) => migration.execute(sql`INSERT INTO migration DEFAULT VALUES`) },
}) as unknown as typeof firstApp;

export const apps = { 1: firstApp, 2: secondApp };
export type Version = keyof typeof apps;
export type Payments = Database<typeof firstApp>;

/** All that one read shows. */
export interface View {
  /** In the order of their commits. */
  readonly payments: number[];
  readonly letters: number[];
  readonly balances: number[];
}

export const VIEW = sql`SELECT json_object(
  'payments', json((SELECT json_group_array(id) FROM (SELECT id FROM payment ORDER BY serial))),
  'letters', json((SELECT json_group_array(id) FROM letter)),
  'balances', json((SELECT json_group_array(balance) FROM account))) AS view`;

export const readView = async (db: Payments): Promise<View> =>
  JSON.parse((await db.queryValue(VIEW)) as string);
