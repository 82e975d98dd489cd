import { expect, test } from 'vitest';
import {
  expectHistory,
  expectReopened,
  History,
  open,
  runWorkload,
} from '../../testing/fault-workload.js';
import { gate } from '../../testing/open-for-test.js';
import { quotaError } from '../../testing/watched-store.js';
import { memoryStore } from '../store/memory-store.js';
import type { Store } from '../store/store.js';
import { nextTask } from '../timing/timers.js';

interface Moment {
  /** Carries out the write that was struck. */
  apply(): Promise<void>;
  /** Ends the process: nothing that it does reaches the store any more. */
  die(): Promise<never>;
  /** Another leader opens the store and commits. */
  rival(): Promise<void>;
}

const faults: Record<string, (moment: Moment) => Promise<void>> = {
  'is refused for lack of room': () => Promise.reject(quotaError()),
  fails: () => Promise.reject(new Error('I/O error')),
  'lands but reports a failure': ({ apply }) =>
    apply().then(() => Promise.reject(new Error('I/O error'))),
  async 'stalls while other work piles up'({ apply }) {
    for (let turn = 0; turn < 100; turn++) await nextTask();
    await apply();
  },
  'dies before it lands': ({ die }) => die(),
  'dies after it lands': ({ apply, die }) => apply().then(die),
  'stalls while a second leader takes over': ({ apply, rival }) => rival().then(apply),
  'lands just before a second leader takes over': ({ apply, rival }) => apply().then(rival),
};

/** Runs the workload with a fault at one write. Returns false if there were not that many writes. */
async function simulate(
  fault: (moment: Moment) => Promise<void>,
  struck: number,
  wrap = (store: Store) => store,
  disk = memoryStore(),
) {
  const history = new History();
  const death = gate();
  const never = new Promise<never>(() => {});
  let state: 'alone' | 'dead' | 'superseded' = 'alone';
  let writes = 0;

  const die = () => ((state = 'dead'), death.open(), never);
  const rival = async () => {
    state = 'superseded';
    const { engine, db } = await open(disk, 1).catch(() => open(disk, 2));
    await history.pay(db, 500);
    await history.pay(db, 501);
    await engine.close();
  };
  const store: Store = {
    ...disk,
    claim: () => (state === 'dead' ? never : disk.claim()),
    async write(epoch, write) {
      const apply = () => (state === 'dead' ? never : disk.write(epoch, write));
      // A write takes a turn of the event loop, as on a disk, so that commits gather behind it.
      await nextTask();
      return writes++ === struck ? fault({ apply, die, rival }) : apply();
    },
  };

  const checkMemory: Parameters<typeof runWorkload>[2] = async (db) =>
    state === 'alone' ? expectHistory(db, history) : undefined;
  await Promise.race([runWorkload(wrap(store), history, checkMemory), death.opened]);
  await expectReopened(disk, history);
  return writes > struck;
}

async function simulateEveryWrite(run: (struck: number) => Promise<boolean>) {
  let struck = 0;
  while (await run(struck)) struck += 1;
  return struck;
}

test.each(Object.keys(faults))(
  'nothing acknowledged is lost or half stored when any one write %s',
  async (name) => {
    expect(await simulateEveryWrite((struck) => simulate(faults[name]!, struck))).toBeGreaterThan(
      15,
    );
  },
);

test('the simulation catches a store that does not check the epoch', async () => {
  const trusting = (): Store => {
    const disk = memoryStore();
    return { ...disk, write: async (_, write) => disk.write(await disk.claim(), write) };
  };
  const fault = faults['stalls while a second leader takes over']!;
  await expect(
    simulateEveryWrite((struck) => simulate(fault, struck, undefined, trusting())),
  ).rejects.toThrow(/lost|missing|does not fit/);
});

test('the simulation catches an acknowledgement that comes before the write', async () => {
  const hasty = (store: Store): Store => ({
    ...store,
    write: async (epoch, write) => {
      const writing = store.write(epoch, write);
      if (!write.put[0]?.[0].startsWith('log:')) await writing;
    },
  });
  const fault = faults['dies before it lands']!;
  await expect(simulateEveryWrite((struck) => simulate(fault, struck, hasty))).rejects.toThrow(
    /acknowledged, but lost/,
  );
});
