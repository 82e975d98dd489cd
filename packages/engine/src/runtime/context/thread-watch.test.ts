import { expect, onTestFinished, test, vi } from 'vitest';
import { gate, openForTest } from '../../../testing/open-for-test.js';
import { type Block, defineApp, defineSchema, procedure, sql, t, table } from '../../index.js';
import type { RunningCall } from '../../protocol/messages.js';

const schema = defineSchema({ version: 1, tables: { job: table({ id: t.integer() }) } });
type B = Block<typeof schema>;

/** Opens an engine whose procedure `run` runs the given body, and keeps the reports of its thread. */
async function watch(...bodies: ((b: B, blamed: () => readonly RunningCall[]) => unknown)[]) {
  const reports: (readonly RunningCall[])[] = [];
  const blamed = () => reports.at(-1) ?? [];
  const run = (b: B, at: number) => bodies[at]!(b, blamed);
  const procedures = { run: procedure({ transaction: 'sub' }, run) };
  const opened = await openForTest(defineApp({ schema, procedures }));
  opened.engine.thread.report = (suspects) => reports.push(suspects);
  return { ...opened, reports, blamed };
}

const tabsOf = (suspects: readonly RunningCall[]) => suspects.map(({ tab }) => tab);

test('whenever the code of a call goes on after a call on its handle, that call is blamed', async () => {
  const body = async (b: B, blamed: () => readonly RunningCall[]) => {
    const seen = new Set(tabsOf(blamed()));
    for (let step = 0; step < 30; step++) {
      await [
        () => b.pause(1),
        () => b.get('job', 1, { lock: 'exclusive' }),
        () => b.do((inner) => inner.count('job')),
      ][step % 3]!();
      seen.add(tabsOf(blamed()).join());
    }
    return [...seen];
  };
  const { db, tab } = await watch(body);
  await db.create('job', { id: 1 });
  expect(await Promise.all([tab('a').call.run(0), tab('b').call.run(0)])).toEqual([['a'], ['b']]);
});

test('a call that awaits a promise of its own is a suspect, and one that awaits the engine is not', async () => {
  const [own, started] = [gate(), gate()];
  const { db, tab, blamed } = await watch(
    () => own.opened,
    (b) => (started.open(), b.get('job', 1, { lock: 'exclusive' })),
  );
  await db.create('job', { id: 1 });
  const idle = await tab('idle').begin();
  await idle.get('job', 1, { lock: 'exclusive' });
  const calls = [tab('own').call.run(0), tab('waiter').call.run(1)];
  await started.opened;
  await db.query(sql`SELECT 1`);
  await expect.poll(() => tabsOf(blamed())).toEqual(['own']);

  own.open();
  await idle.rollback();
  await Promise.all(calls);
  await expect.poll(blamed).toEqual([]);
});

test('the report has what is left of the nearest stopAfter that applies', async () => {
  const { db } = await watch(async (b, blamed) => {
    const minutes = () => Math.round((blamed()[0]!.stopsIn ?? Infinity) / 60_000);
    const seen: number[] = [];
    await b.do({ stopAfter: 600_000 }, async (outer) => {
      seen.push(minutes());
      await outer.do(
        { stopAfter: 60_000, finally: () => void seen.push(minutes()) },
        async (inner) => {
          await inner.do({ stopAfter: 6_000_000 }, () => void seen.push(minutes()));
        },
      );
      seen.push(minutes());
    });
    return [...seen, minutes()];
  });
  expect(await db.call.run(0)).toEqual([10, 1, Infinity, 10, Infinity]);
});

test('reads that are certain to end cost no report, and SQL text costs one', async () => {
  const { db, reports } = await watch();
  await db.list('job');
  await db.count('job');
  expect(reports).toEqual([]);
  await db.query(sql`SELECT 1`);
  expect(reports[0]).toEqual([{ tab: 'first', call: 3 }]);
});

test('calls that take turns are reported with their present limits, and only while they run', async () => {
  const [start, bothWait] = [gate(), gate()];
  let waiting = 0;
  const read = async (b: B, times: number) => {
    if (++waiting === 2) bothWait.open();
    await start.opened;
    for (let n = 0; n < times; n++) await b.exists('job');
  };
  const { tab } = await watch(
    (b) => b.do({ stopAfter: 600_000 }, (inner) => read(inner, 25)),
    async (b, blamed) => {
      await read(b, 60);
      return b.do({ stopAfter: 60_000 }, () => blamed());
    },
  );
  // The clock stands still, so neither call gives up the thread.
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const calls = Promise.all([tab('a').call.run(0), tab('b').call.run(1)]);
  await bothWait.opened;
  start.open();
  expect((await calls)[1]).toEqual([{ tab: 'b', call: 1, stopsIn: expect.any(Number) }]);
});

test("an iteration's commit is not under its stopAfter", async () => {
  let atCommit: readonly RunningCall[] = [];
  const { db } = await watch((b, blamed) =>
    b.repeat({ to: 1, transaction: 'full', stopAfter: 60_000 }, (inner) => {
      inner.participate({ commit: () => void (atCommit = blamed()) });
    }),
  );
  await db.call.run(0);
  expect(atCommit).toEqual([{ tab: 'first', call: 1 }]);
});
