import { expect, test, vi } from 'vitest';
import { defineApp } from '../../engine/src/index.js';
import { ReadTracker } from '../../engine/src/records/workspace/read-tracker.js';
import { CallRecorder } from '../../sync/src/calls/call-recorder.js';
import { ReadLog } from '../../sync/src/calls/read-log.js';
import { openHub } from '../testing/open-hub.js';
import { ACTION_NAMES, type ActionName } from '../testing/serial-actions.js';
import { NOT_SERIAL, SerialSimulation } from '../testing/serial-simulation.js';
import { SeededRandom } from '../testing/simulation-app.js';
import { schema } from '../testing/stock-app.js';
import { openDevice } from '../testing/synced-device.js';
import { serverUrl } from '../testing/test-database.js';

const { SEED = '1', RUNS = '2', STEPS = '300' } = process.env;
const seeds = Array.from({ length: Number(RUNS) }, (_, run) => Number(SEED) + run);
const USERS = ['ann', 'bob', 'cy', 'di', 'ed'];

const MUST_HAPPEN = [
  ['lost request', 'lost answer', 'repeated request', 'late request', 'restart', 'snapshot page'],
  ['stale', 'other result', 'other changes', 'rerun', 'resolve', 'discard'],
  ['QUOTA_EXCEEDED', 'VERSION_CHANGED', 'FORBIDDEN', 'STALE_RECORD', 'COLLISION'],
  // Two hubs race, so only on PGlite does a seed guarantee what is rare.
  serverUrl ? [] : ['wait', 'open question', ...ACTION_NAMES.map((name) => `applied ${name}`)],
].flat();

/** A run with only some of the actions is meant to be short, so it has no migration. */
async function simulate(seed: number, steps: number, actions = ACTION_NAMES) {
  const upgrades = actions === ACTION_NAMES;
  const warned = vi.spyOn(console, 'warn');
  const simulation = await SerialSimulation.start(seed, actions);
  try {
    for (const user of USERS) await simulation.add(user);
    for (let step = 0; step < steps; step++) {
      if (upgrades && step === Math.floor(steps * 0.6)) await simulation.upgradeHubs();
      if (upgrades && step === Math.floor(steps * 0.7)) await simulation.restartAll();
      await simulation.step();
    }
    await simulation.syncAndVerify();
    await simulation.decideAll();
    await simulation.add('newcomer');
    await simulation.syncAndVerify();
    await simulation.verifySerialRun();
  } catch (thrown) {
    (thrown as Error).message = `With SEED=${seed} RUNS=1: ${(thrown as Error).message}`;
    throw thrown;
  } finally {
    await simulation.close();
  }
  // A device that repaired itself from a snapshot would also end equal to the hub, but it logs a warning.
  expect(warned).not.toHaveBeenCalled();
  return simulation.counts;
}

test(
  "five devices on a bad network end as one engine does that runs their calls in the hub's order",
  { timeout: 60_000 * seeds.length },
  async () => {
    const happened: string[] = [];
    for (const seed of seeds) happened.push(...(await simulate(seed, Number(STEPS))).keys());
    expect(MUST_HAPPEN.filter((it) => !happened.includes(it))).toEqual([]);
  },
);

/** Makes a method of the log do nothing whenever `applies`. */
function forget<Name extends 'readRecord' | 'readEqual' | 'readTable'>(
  name: Name,
  applies: (...args: Parameters<ReadLog[Name]>) => boolean,
): void {
  const original = ReadLog.prototype[name];
  vi.spyOn(ReadLog.prototype, name as 'readTable').mockImplementation(function (
    this: ReadLog,
    ...args: unknown[]
  ) {
    if (!applies(...(args as Parameters<ReadLog[Name]>))) Reflect.apply(original, this, args);
  });
}

/** The stack is the only sign of who has read a whole table. */
const isSqlText = () => new Error().stack!.includes('/sql-text/');

/** Returns a function that tells whether a trigger is running. */
function watchTriggers(): () => boolean {
  const entered = vi.spyOn(ReadTracker.prototype, 'enterTrigger').mock;
  const left = vi.spyOn(ReadTracker.prototype, 'leaveTrigger').mock;
  return () => entered.calls.length > left.calls.length;
}

/**
 * Each fault leaves out one kind of read, and comes with an action that makes such a read. The checks
 * that a write makes name their fields, and stay.
 */
const FAULTS: [kind: string, action: ActionName, inject: () => unknown][] = [
  ['by key', 'readByKey', () => forget('readRecord', (_table, _key, fields) => !fields)],
  [
    'by equality',
    'readByEquality',
    () =>
      forget(
        'readEqual',
        (table, columns, _values, fields) => !fields && columns !== table.keyColumns,
      ),
  ],
  ['by a range', 'readByRange', () => forget('readTable', () => !isSqlText())],
  ['by SQL text', 'readBySql', () => forget('readTable', isSqlText)],
  ['by a trigger', 'createUsage', () => forget('readRecord', watchTriggers())],
  [
    'of the record that a write returns',
    'readWhatIsReturned',
    () =>
      vi
        .spyOn(CallRecorder.prototype, 'readOnUse')
        .mockImplementation((_table, _key, record) => record),
  ],
];

test.each(FAULTS)(
  'the serial run differs if a read %s goes unrecorded',
  async (_kind, action, inject) => {
    inject();
    // Not every short run has a conflict on the read.
    const search = async () => {
      for (let seed = 1; seed <= 10; seed++)
        await simulate(seed, 30, [action, 'increment', 'setRate']);
    };
    await expect(search()).rejects.toThrow(NOT_SERIAL);
  },
);

test('no unit vanishes in 400 random steps of moving 100 units on five devices', async () => {
  const app = defineApp({
    schema,
    procedures: {
      async move(b, from: string, to: string, qty: number) {
        const { stock } = await b.get('part', from);
        if (stock < qty) throw new Error('There is not enough in stock.');
        await b.update('part', from, { stock: stock - qty });
        await b.update('part', to, { stock: (await b.get('part', to)).stock + qty });
      },
    },
  });
  const { hub, scope } = await openHub({ schema });
  const office = { user: 'office', scope };
  const places = ['a', 'b', 'c', 'd', 'e'];
  await hub.transaction(office, async (tx) => {
    for (const id of places) await tx.create('part', { id, sku: id, stock: 20 });
  });
  const devices = await Promise.all(
    USERS.map((user) => openDevice(hub, { user, scope }, app, { isolation: 'serializable' })),
  );
  for (const { sync } of devices) await sync.now();

  const random = new SeededRandom(Number(SEED));
  let moves = 0;
  for (let step = 0; step < 400; step++) {
    const { db, sync } = random.pick(devices);
    const [from, to, qty] = [random.pick(places), random.pick(places), 1 + random.below(5)];
    if (random.oneIn(3)) await sync.now();
    else if (from !== to && (await db.get('part', from)).stock >= qty) {
      await db.call.move(from, to, qty);
      moves += 1;
    }
  }
  for (const { sync } of [...devices, ...devices]) await sync.now();

  const parts = await hub.transaction(office, (tx) => tx.list('part'));
  expect(parts.reduce((sum, { stock }) => sum + stock, 0)).toBe(100);
  for (const { db } of devices) expect(await db.list('part')).toEqual(parts);
  const held = (await Promise.all(devices.map((it) => it.held()))).flat();
  // The only reason to hold a move is that its units were gone when its turn came.
  expect(held.filter(({ problem }) => !problem.message.includes('not enough in stock'))).toEqual(
    [],
  );
  expect(held.length).toBeLessThan(moves / 5);
});
