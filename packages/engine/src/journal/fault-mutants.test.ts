import { expect, test, vi } from 'vitest';
import { numbersOf } from '../../testing/faults/plans.js';
import { type Plan, Simulation } from '../../testing/faults/simulation.js';
import { SealedStore } from '../store/sealed-store.js';
import type { Store } from '../store/store.js';
import { TimedStore } from '../store/timed-store.js';
import { WriteFence } from '../store/write-fence.js';
import { Checkpointer } from './checkpointer.js';
import { Journal } from './journal.js';

interface Mutant {
  readonly defect: string;
  /** Puts the defect in. It may return a store to stand between the engine and the real one. */
  readonly mutate: (store: Store, simulation: Simulation) => Store | void;
  /** It strikes the first of two commits. */
  readonly fault?: string;
  readonly workload?: Plan['workload'];
  readonly complaint: RegExp;
}

const mutants: Mutant[] = [
  {
    defect: 'a store that does not check the epoch',
    mutate(_, { disk }) {
      const { claim, write } = { ...disk.store };
      let latest = 0;
      disk.store.claim = async () => (latest = await claim());
      disk.store.write = (_epoch, values) => write(latest, values);
    },
    fault: 'stalls while a second leader takes over',
    complaint: /lost|missing|does not fit/,
  },
  {
    defect: 'an acknowledgement that comes before the write',
    mutate: (store) => ({
      ...store,
      async write(epoch, write) {
        const writing = store.write(epoch, write);
        if (!write.put[0]?.[0].startsWith('log:')) await writing;
      },
    }),
    fault: 'begins a silence for good',
    complaint: /acknowledged, but lost/,
  },
  {
    defect: 'a write without a deadline',
    mutate(store) {
      vi.spyOn(TimedStore.prototype, 'write').mockImplementation(store.write);
    },
    fault: 'is dropped',
    complaint: /never settled/,
  },
  {
    defect: 'a second try without a fence',
    mutate() {
      vi.spyOn(WriteFence.prototype, 'add').mockImplementation(() => {});
    },
    fault: 'lands after close',
    complaint: /does not fit the data before it/,
  },
  {
    defect: 'a fence that makes no new claim',
    mutate(store) {
      let real: number | undefined;
      let pretended = 0;
      return {
        ...store,
        claim: async () =>
          real === undefined ? (real = pretended = await store.claim()) : ++pretended,
        write: (_, write) => store.write(real!, write),
      };
    },
    fault: 'lands after close',
    complaint: /does not fit the data before it/,
  },
  {
    defect: 'trust in a read while a write is overdue',
    mutate(store) {
      vi.spyOn(TimedStore.prototype, 'read').mockImplementation(store.read);
    },
    fault: 'lands after close, and only reads answer until then',
    complaint: /refused, but stored/,
  },
  {
    defect: 'trust in a failure that the store reports',
    mutate() {
      vi.spyOn(SealedStore.prototype, 'commit').mockImplementation(SealedStore.prototype.write);
    },
    fault: 'lands but reports a failure',
    complaint: /refused, but stored|does not fit/,
  },
  {
    defect: 'a read that does not wait for what it has seen to be stored',
    mutate() {
      vi.spyOn(Journal.prototype, 'durable').mockReturnValue(undefined);
    },
    fault: 'fails',
    complaint: /read, but not stored/,
  },
  {
    defect: 'a write that deletes nothing',
    mutate: (store) => ({
      ...store,
      write: (epoch, { put }) => store.write(epoch, { put, delete: [] }),
    }),
    workload: 'commits, checkpoints and a migration',
    complaint: /orphans/,
  },
  {
    defect: 'an erasure that does nothing',
    mutate() {
      vi.spyOn(Checkpointer.prototype, 'erase').mockResolvedValue();
    },
    workload: 'a file that grows and shrinks',
    complaint: /erased, but still in/,
  },
];

test.each(mutants)(
  'the simulation catches $defect',
  async ({ mutate, fault, workload, complaint }) => {
    const plan: Plan = { workload: workload ?? 'two commits' };
    const commit = (await numbersOf(plan, 'write')).at(-2)!;
    const faulty = { ...plan, faults: fault ? { [commit]: fault } : {} };
    await new Simulation(faulty).run();

    const mutated: Simulation = new Simulation(faulty, (store) => mutate(store, mutated) ?? store);
    await expect(mutated.run()).rejects.toMatchObject({
      cause: { message: expect.stringMatching(complaint) },
    });
  },
);
