import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import type { HoldfastError } from '../errors/holdfast-error.js';
import { findCycle } from '../graph/depth-first.js';
import type { Mode } from './lock-modes.js';
import { LockTable, type Wait } from './lock-table.js';
import { LockGroup, type LockOwner, LockSpace } from './lock.js';
import { ModeLists } from './mode-lists.js';

/** The usual compatibility matrix, written out apart from the one under test. */
const COMPATIBLE: Record<Mode, Mode[]> = {
  'intent share': ['intent share', 'intent exclusive', 'share'],
  'intent exclusive': ['intent share', 'intent exclusive'],
  share: ['intent share', 'share'],
  exclusive: [],
};

interface Claim {
  readonly who: number;
  readonly key: number;
  readonly mode: Mode;
  readonly upgrade: boolean;
}

/** The rules of locking, by scans of plain lists. */
class Model {
  holds: Claim[] = [];
  queue: Claim[] = [];

  blockersOf(claim: Claim): number[] {
    const at = this.queue.indexOf(claim);
    const ahead = this.queue.filter((other, place) => other.upgrade || place < at);
    return [...this.holds, ...(claim.upgrade ? [] : ahead)]
      .filter(({ who, key }) => who !== claim.who && key === claim.key)
      .filter(({ mode }) => !COMPATIBLE[mode].includes(claim.mode))
      .map(({ who }) => who);
  }

  waitsFor = (who: number): number[] =>
    this.queue.filter((it) => it.who === who).flatMap((it) => this.blockersOf(it));

  request(who: number, key: number, mode: Mode): void {
    const upgrade = this.holds.some((it) => it.who === who && it.key === key);
    this.queue.push({ who, key, mode, upgrade });
    this.#grant();
  }

  withdraw(who: number): void {
    this.queue = this.queue.filter((it) => it.who !== who);
    this.#grant();
  }

  release(who: number): void {
    this.holds = this.holds.filter((it) => it.who !== who);
    this.#grant();
  }

  #grant(): void {
    for (const claim of this.queue.toSorted((a, b) => Number(b.upgrade) - Number(a.upgrade))) {
      if (this.blockersOf(claim).length > 0) continue;
      this.queue = this.queue.filter((it) => it !== claim);
      this.holds.push(claim);
    }
  }
}

function openTable(owners: number) {
  const table = new LockTable({}, Infinity, () => {});
  const space = new LockSpace(
    (id) => ({ kind: 'record', table: 'item', id }),
    (id) => `Item ${id}`,
  );
  const groups = Array.from({ length: owners }, (_, id) => {
    const context = { id, name: 'call', tab: 'tab', user: undefined };
    const owner: LockOwner = { context, holds: new Map(), waiting: undefined };
    return new LockGroup(owner);
  });
  const acquire = (who: number, key: number, mode: Mode): Wait | undefined => {
    const wait = table.acquire(groups[who]!, space, key, mode);
    wait?.granted.catch(() => {});
    return wait;
  };
  return { table, space, groups, acquire };
}

const OWNERS = 7;
const step = fc.record({
  who: fc.nat(OWNERS - 1),
  ends: fc.constantFrom(false, false, false, false, true),
  key: fc.constantFrom(0, 0, 0, 1, 2),
  mode: fc.constantFrom<Mode>(
    'intent share',
    'intent share',
    ...(Object.keys(COMPATIBLE) as Mode[]),
  ),
});

test('grants and deadlocks are exactly those of a model that scans all claims', async () => {
  const { table, space, groups, acquire } = openTable(OWNERS);
  const model = new Model();
  const waits = new Map<number, Wait | undefined>();
  let deadlocks = 0;
  for (const { who, ends, key, mode } of fc.sample(step, { seed: 1, numRuns: 20_000 })) {
    if (groups[who]!.owner.waiting) {
      if (!ends) continue;
      waits.get(who)!.withdraw();
      model.withdraw(who);
    } else if (ends) {
      table.release(groups[who]!);
      model.release(who);
    } else {
      waits.set(who, acquire(who, key, mode));
      model.request(who, key, mode);
      if (findCycle([who], model.waitsFor)) {
        expect(groups[who]!.owner.waiting).toBeUndefined();
        const error: unknown = await waits.get(who)!.granted.catch((thrown: unknown) => thrown);
        const cycle = (error as HoldfastError).cycle!.map(({ id }) => id);
        expect(cycle[0]).toBe(who);
        for (const [at, member] of cycle.entries())
          expect(model.waitsFor(member)).toContain(cycle[(at + 1) % cycle.length]);
        model.withdraw(who);
        deadlocks += 1;
      }
    }
    const waiting = groups
      .filter(({ owner }) => owner.waiting)
      .map(({ owner }) => owner.context.id);
    expect(waiting.join()).toBe(
      model.queue
        .map((it) => it.who)
        .sort((a, b) => a - b)
        .join(),
    );
  }
  expect(deadlocks).toBeGreaterThan(100);

  for (const wait of waits.values()) wait?.withdraw();
  for (const group of groups) table.release(group);
  expect(space.locks.size).toBe(0);
});

/** Counts the holds and requests that the lock table looks at from now on. */
function countVisits(): { count: number } {
  const visits = { count: 0 };
  for (const method of ['conflicting', 'latest'] as const) {
    const original = Reflect.get(ModeLists.prototype, method) as (
      ...args: unknown[]
    ) => Iterable<never>;
    vi.spyOn(ModeLists.prototype, method).mockImplementation(function* (
      this: unknown,
      ...args: unknown[]
    ) {
      for (const item of original.apply(this, args)) {
        visits.count += 1;
        yield item;
      }
    });
  }
  return visits;
}

const CROWD = 400;
/** Each gives the locks that one owner of the crowd asks for, in two rounds. */
const crowds: Record<string, (who: number) => [number, Mode][]> = {
  writers: () => [[0, 'exclusive']],
  'readers and writers by turns': (who) => [[0, who % 2 ? 'share' : 'exclusive']],
  'writers behind as many readers': (who) => [[0, who < CROWD / 2 ? 'share' : 'exclusive']],
  'readers that all upgrade': () => [
    [0, 'share'],
    [0, 'exclusive'],
  ],
  'a chain in which each waits for the one before': (who) => [
    [who + 1, 'exclusive'],
    [who, 'share'],
  ],
  'a chain in which each waits for the next': (who) => [
    [who, 'exclusive'],
    [who + 1, 'share'],
  ],
};

test.each(Object.keys(crowds))('%s cost a few steps each', (name) => {
  const { table, space, groups, acquire } = openTable(CROWD);
  const visits = countVisits();
  const waits: (Wait | undefined)[] = [];
  for (const round of [0, 1]) {
    for (let who = 0; who < CROWD; who++) {
      const wanted = crowds[name]!(who)[round];
      if (wanted) waits[who] = acquire(who, ...wanted);
    }
  }
  for (const [who, group] of groups.entries()) {
    waits[who]?.withdraw();
    table.release(group);
  }
  expect(space.locks.size).toBe(0);
  expect(visits.count).toBeGreaterThan(CROWD / 2);
  expect(visits.count).toBeLessThan(20 * CROWD);
});
