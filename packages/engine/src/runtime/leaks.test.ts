import { expect, test } from 'vitest';
import { openForTest } from '../../testing/open-for-test.js';
import { defineApp, defineSchema, sql, t, table } from '../index.js';
import { nextTask } from '../timing/timers.js';

const schema = defineSchema({
  version: 1,
  tables: { counter: table({ id: t.integer(), value: t.integer() }) },
});
const app = defineApp({
  schema,
  procedures: {
    async undone(b, id: number) {
      await b.create('counter', { id, value: 0 });
      b.undo('leave');
    },
  },
});

const ROUNDS = 800;
/** A subscription, a context or a prepared statement that each round left behind would be more than this. */
const BYTES_PER_ROUND = 200;

test('calls, transactions and subscriptions leave nothing on the heaps', async () => {
  const { db, engine } = await openForTest(app);
  const { api } = engine.data.heap;
  const { signal } = new AbortController();
  await db.create('counter', { id: 0, value: 0 });
  let id = 0;

  async function heapsAfterRounds() {
    for (let round = 0; round < ROUNDS; round++) {
      const stops = [db.live('counter').subscribe(() => {}), db.bus.subscribe(() => {})];
      await db.queryValue(sql.raw(`SELECT ${++id}`));
      await db.with({ signal }).call.undone(id);
      await db.transaction((tx) => tx.get('counter', 0, { lock: 'share' }));
      for (const stop of stops) stop();
    }
    await nextTask();
    gc!();
    // No gap is this large, so the block begins where the used part of the wasm heap ends.
    const wasm = api._malloc(4 * 1024 * 1024);
    api._free(wasm);
    return { js: process.memoryUsage().heapUsed, wasm };
  }

  const sizes: Record<'js' | 'wasm', number>[] = [];
  for (let run = 0; run < 6; run++) sizes.push(await heapsAfterRounds());
  // Caches fill and code is compiled now and then. A leak shows in every run.
  for (const heap of ['js', 'wasm'] as const) {
    const growth = sizes.slice(1).map((size, at) => (size[heap] - sizes[at]![heap]) / ROUNDS);
    expect(Math.min(...growth), heap).toBeLessThan(BYTES_PER_ROUND);
  }
});
