import { connectIn, expect, increment, storedCounters, test } from './browser-test.js';
import { processOf, runningThreadsOf } from '../support/processes.js';

for (const how of ['sql', 'script'] as const) {
  test(`stopAfter, an abort and the end of its tab each stop endless ${how}`, async ({
    blankTab,
    driver,
  }) => {
    // The leader is the tab in front, since Firefox makes a hidden one four times as slow to act.
    const [follower, leader] = [await blankTab(), await blankTab()];
    for (const tab of [leader, follower]) await connectIn(tab);
    const pid = await processOf(leader, driver.pid);
    // The worker is likely to be stuck with the write's IndexedDB transaction still open.
    const limited = await leader.run(
      (it) => Promise.all([db.call.increment('n'), hf.outcomeOf(db.call.neverEndInTime(it))]),
      how,
    );
    expect(limited).toMatchObject([1, { code: 'STOPPED' }]);

    const aborted = await follower.run(async (it) => {
      await hf.start((db) => db.call.neverEnd(it));
      await hf.until(db.status, ({ stalled }) => stalled === 'worker');
      stopper.abort();
      return pending;
    }, how);
    expect(aborted).toMatchObject({ code: 'STOPPED' });
    expect(await increment(follower)).toEqual({ value: 2 });

    await follower.run((it) => hf.start((db) => db.call.neverEnd(it)), how);
    await follower.close();
    expect(await increment(leader)).toEqual({ value: 3 });
    // The stopAfter interrupts SQL text without a new worker.
    expect(await leader.run(() => hf.workersStarted)).toBe(how === 'sql' ? 3 : 4);

    await expect.poll(() => runningThreadsOf(pid), 'the old workers end').toEqual([]);
    expect(await storedCounters(leader)).toEqual({ n: 3 });
  });
}
