import { type Database, sql } from '../../engine/src/index.js';
import type { HubTransaction } from '../src/index.js';
import { type Inputs, PARTS, type schema, type SerialApp } from './serial-app.js';
import { SeededRandom } from './simulation-app.js';

/** One transaction with all its arguments, which can be made on a device and again in the serial run. */
export type Action = (
  db: ReturnType<Database<SerialApp>['with']>,
  inputs: Inputs,
) => Promise<unknown>;

export type OfficeAction = (
  tx: Pick<HubTransaction<typeof schema>, 'create' | 'update'>,
) => Promise<unknown>;

export const stockUp: OfficeAction = async (tx) => {
  await tx.create('rate', { id: 'markup', percent: 100 });
  await tx.create('job', { id: 'first', label: 'first' });
  for (const [at, id] of PARTS.entries()) await tx.create('part', { id, stock: 12, shelf: at % 2 });
};

export function randomOfficeAction(random: SeededRandom): OfficeAction {
  const [partId, amount] = [random.pick(PARTS), random.below(20)];
  return random.pick<OfficeAction>([
    (tx) => tx.update('rate', 'markup', { percent: 100 + amount }),
    (tx) => tx.update('part', partId, { stock: amount }),
  ]);
}

/** `jobId` is a job that the device has, perhaps from a call that the hub has yet to see. */
export function randomActions(random: SeededRandom, label: string, jobId: string) {
  const [partId, other] = [random.pick(PARTS), random.pick(PARTS)];
  const [qty, shelf] = [1 + random.below(5), random.below(2)];
  return {
    readByKey: (db) => db.call.readByKey(label, partId),
    readByEquality: (db) => db.call.readByEquality(label, shelf),
    readByRange: (db) => db.call.readByRange(label, 8 + qty),
    readBySql: (db) => db.call.readBySql(label),
    readWhatIsReturned: (db) => db.call.readWhatIsReturned(label, partId),
    move: (db) => db.call.move(label, partId, other, qty),
    ask: (db) => db.call.ask(label, partId),
    stamp: (db) => db.call.stamp(label, partId, new File([label], 'photo')),
    openJob: (db) => db.call.openJob(label, partId, qty),
    closeJob: (db) => db.call.closeJob(label, jobId),
    tryToAdd: (db) => db.call.tryToAdd(label, jobId, partId),
    rename: (db) => db.call.rename(label, jobId),

    // These are calls because they read, or fire a trigger that does.
    createUsage: (db, inputs) =>
      db.create('usage', { label, ...inputs.idOf(label), jobId, partId, qty }),
    deleteUsages: (db) => db.deleteMany('usage', { where: { jobId, partId } }),
    updateMany: (db) => db.updateMany('part', { where: { shelf } }, { stock: { increment: 1 } }),
    execute: (db) => db.execute(sql`UPDATE part SET stock = stock + ${qty} WHERE stock < 10`),
    pageTransaction: (db) =>
      db.transaction(async (tx) => {
        await tx.update('part', partId, { stock: (await tx.get('part', other)).stock + 1 });
      }),

    // These are plain writes.
    createJob: (db, inputs) => db.create('job', { label, ...inputs.idOf(label) }),
    setTitle: (db) => db.update('job', jobId, { title: label }),
    setShelf: (db) => db.update('part', partId, { shelf }),
    setRate: (db) => db.update('rate', 'markup', { percent: 100 + qty }),
    increment: (db) => db.update('part', partId, { stock: { increment: shelf ? qty : -2 * qty } }),
  } satisfies Record<string, Action>;
}

export type ActionName = keyof ReturnType<typeof randomActions>;

export const ACTION_NAMES = Object.keys(randomActions(new SeededRandom(0), '', '')) as ActionName[];
