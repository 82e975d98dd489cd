import { describe, expect, test } from 'vitest';
import { blocksForTest, type Handle } from '../../testing/blocks-for-test.js';
import { openForTest } from '../../testing/open-for-test.js';
import { defineApp, defineSchema, t, table } from '../index.js';

/** Runs `change` in a sub-transaction that is then undone. */
const undone = (b: Handle, change: (tx: Handle) => unknown) =>
  b.transaction(async (tx) => {
    await change(tx);
    tx.undo('leave');
  });

test('a variable returns to its value at the start of the undone block, and a let does not', async () => {
  const { run } = await blocksForTest();
  const result = await run(async (b) => {
    const kept = b.variable(0);
    let tried = 0;
    await b.repeat({ to: 3 }, async (loop, n) => {
      await loop.transaction(() => (kept.value += n));
      tried += n;
      if (n === 2) loop.undo('next');
    });
    return [kept.value, tried];
  });
  expect(result).toEqual([4, 6]);
});

test('outside a transaction nothing is undone', async () => {
  const { run } = await blocksForTest({ root: { transaction: 'sub' } });
  const result = await run(async (b) => {
    const count = b.variable(0);
    await b.repeat((loop) => (count.value += 1) && loop.undo('leave'));
    return count.value;
  });
  expect(result).toBe(1);
});

const sample = () => ({
  get size(): number {
    return this.list.length;
  },
  list: [3, 1, 2],
  deep: { list: [{ n: 1 }] } as Record<string, any>,
  map: new Map([['a', { n: 1 }]]),
  set: new Set([1]),
  date: new Date(0),
});
const changes: [string, (value: ReturnType<typeof sample>) => unknown][] = [
  ['push and shift', ({ list }) => [list.push(4, 5), list.shift()]],
  ['sort and splice', ({ list }) => list.sort((x, y) => x - y).splice(1, 1, 7, 8)],
  ['a shorter length', ({ list }) => (list.length = 1)],
  ['a nested field', ({ deep }) => deep.list.map((item: any) => item.n++)],
  ['new and deleted fields', ({ deep }) => [(deep.more = 1), delete deep.list]],
  ['a Map', ({ map }) => [map.forEach((item) => item.n++), map.clear(), map.set('b', { n: 2 })]],
  ['a Set', ({ set }) => set.add(2).delete(1)],
  ['a Date', ({ date }) => date.setFullYear(2000)],
];
test.each(changes)('%s is restored in depth, past a commit in between', async (_, change) => {
  const { run, log } = await blocksForTest();
  const after = await run(
    async (b) => {
      const { value } = b.variable(sample());
      await undone(b, async (tx) => {
        await tx.transaction(() => change(value));
        tx.progress(value);
      });
      return value;
    },
    { onProgress: (value) => log.push(value) },
  );
  const changed = sample();
  change(changed);
  expect([log[0], after]).toEqual([changed, sample()]);
});

test('an object is restored though it was changed through a younger variable', async () => {
  const { run } = await blocksForTest();
  const after = await run(async (b) => {
    const outer = b.variable([1]);
    await undone(b, (tx) => tx.transaction((inner) => inner.variable(outer.value).value.push(2)));
    return outer.value;
  });
  expect(after).toEqual([1]);
});

test('what did not change is never read', async () => {
  const { run, log } = await blocksForTest();
  await run(async (b) => {
    const state = b.variable({
      n: 0,
      get large() {
        return log.push('read');
      },
    });
    await undone(b, () => state.value.n++);
  });
  expect(log).toEqual([]);
});

describe('track', () => {
  const counter = () => ({
    n: 0,
    snapshot() {
      return this.n;
    },
    restore(n: number) {
      this.n = n;
    },
  });

  test('lets any object join', async () => {
    const { run } = await blocksForTest();
    const tracked = counter();
    await run(async (b) => {
      b.track(tracked).n = 1;
      await undone(b, () => (tracked.n = 2));
    });
    expect(tracked.n).toBe(1);
  });

  test('holds for the block whose handle was used, whatever becomes of an inner one', async () => {
    const { run } = await blocksForTest();
    const tracked = counter();
    await run((b) =>
      undone(b, async (outer) => {
        await undone(outer, () => outer.track(tracked));
        tracked.n = 1;
      }),
    );
    expect(tracked.n).toBe(0);
  });
});

test('records in hand, temp tables and bus messages are undone; sequences and noUndo tables not', async () => {
  const schema = defineSchema({
    version: 1,
    tables: {
      part: table({ stock: t.integer() }),
      scratch: table({ n: t.integer() }, { temp: true }),
      notes: table({ n: t.integer() }, { temp: 'noUndo' }),
    },
    sequences: { ticket: {} },
  });
  const app = defineApp({
    schema,
    procedures: {
      async main(b) {
        const part = await b.create('part', { stock: 1 });
        await b.transaction(async (tx) => {
          await tx.update('part', part.id, { stock: 2 });
          await tx.create('scratch', { n: 1 });
          await tx.create('notes', { n: await tx.nextValue('ticket') });
          await tx.announce({ op: 'set', table: 'part', id: part.id, field: 'mood', value: 1 });
          tx.undo('leave');
        });
        return [
          part.stock,
          await b.count('scratch'),
          await b.count('notes'),
          await b.nextValue('ticket'),
        ];
      },
    },
  });
  const { db } = await openForTest(app);
  const events: unknown[] = [];
  db.bus.subscribe((event) => events.push(event));
  expect(await db.call.main()).toEqual([1, 0, 1, 2]);
  await db.bus.drain();
  expect(JSON.stringify(events)).toContain('stock');
  expect(JSON.stringify(events)).not.toContain('mood');
});
