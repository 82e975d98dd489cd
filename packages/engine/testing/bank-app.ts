import {
  type Activity,
  type AppOptions,
  type Block,
  type Database,
  defineApp,
  defineSchema,
  t,
  table,
} from '../src/index.js';
import type { Store } from '../src/store/store.js';
import { gate, openForTest } from './open-for-test.js';

export const schema = defineSchema({
  version: 1,
  sequences: { ticket: {} },
  tables: {
    account: table({ id: t.text(), balance: t.integer().default(100) }, { key: 'id' }),
    card: table(
      {
        id: t.text(),
        accountId: t.ref('account', { onDelete: 'cascade' }),
        code: t.text({ caseInsensitive: true }).nullable(),
        note: t.text().nullable(),
      },
      { key: 'id', unique: [['code']], search: ['note'] },
    ),
    loan: table({ id: t.text(), accountId: t.ref('account') }, { key: 'id' }),
    ticket: table({ id: t.integer().sequence('ticket'), title: t.text() }, { key: 'id' }),
  },
});

export type BankBlock = Block<typeof schema>;

/** An engine with the accounts a, b and c, at 100 each, and the tabs of two users. */
export async function openBank(options: AppOptions = {}, store?: Store) {
  const bodies: ((b: BankBlock) => unknown)[] = [];
  const app = defineApp({
    schema,
    ...options,
    procedures: {
      run: (b, at: number) => bodies[at]!(b),
      batch: { options: { transaction: 'sub' }, body: (b, at: number) => bodies[at]!(b) },
    },
  });
  const opened = await openForTest(app, store);
  const { db, tab } = opened;
  await db.createMany('account', [{ id: 'a' }, { id: 'b' }, { id: 'c' }]);
  return {
    ...opened,
    ann: tab('left', 'ann'),
    bob: tab('right', 'bob'),
    /** Runs `body` as a procedure that is one transaction. */
    run: (body: (b: BankBlock) => unknown) => db.call.run(bodies.push(body) - 1),
    /** Runs `body` as a procedure that is no transaction. */
    batch: (body: (b: BankBlock) => unknown) => db.call.batch(bodies.push(body) - 1),
    /** Runs `body` in a procedure, which then stays at a prompt until it is told how to end. */
    async atPrompt(body: (b: BankBlock) => unknown) {
      const [asked, answer] = [gate(), gate<true | undefined>()];
      const at = bodies.push(async (b) => (await body(b), b.prompt('Save?'))) - 1;
      const onPrompt = () => (asked.open(), answer.opened);
      const call = tab('form', 'fay').with({ onPrompt }).call.run(at);
      await Promise.race([asked.opened, call]);
      return {
        save: () => (answer.open(true), call),
        cancel: () => (answer.open(undefined), call.catch(() => {})),
      };
    },
    balances: async () => (await db.list('account')).map(({ balance }) => balance),
  };
}

/** The first state of the monitor that `accepts` takes. */
export async function activityWhen(
  { monitor }: Pick<Database, 'monitor'>,
  accepts: (activity: Activity) => boolean = () => true,
): Promise<Activity> {
  const found = gate<Activity>();
  const stop = monitor.activity.subscribe((activity) => accepts(activity) && found.open(activity));
  return found.opened.finally(stop);
}

/** Settles once exactly this many contexts wait for a lock. */
export const untilWaiting = (db: Pick<Database, 'monitor'>, count = 1): Promise<Activity> =>
  activityWhen(db, ({ waits }) => waits.length === count);

/** Starts the calls one by one, each once those before it wait for a lock. */
export async function queueUp<Result>(
  db: Pick<Database, 'monitor'>,
  ...calls: (() => Promise<Result>)[]
): Promise<Promise<Result>[]> {
  const started: Promise<Result>[] = [];
  for (const call of calls) await untilWaiting(db, started.push(call()));
  return started;
}
