import { connectIn, expect, increment, roleOf, storedCounters, test } from './browser-test.js';
import type { Tab } from './drivers.js';
import { processOf } from '../support/processes.js';

const startCalls = (tab: Tab) =>
  tab.run(async () => {
    kept = { seqs: [], calls: [] };
    db.bus.subscribe(({ seq }) => kept.seqs.push(seq));
    const calls: Parameters<typeof hf.start>[0][] = [
      async (it) => (await it.call.commitThenHang('committed')).value,
      (it) => it.call.gated('uncommitted'),
      (it) => it.call.ask('prompted'),
      (it) => it.call.gatedBatch('batch'),
    ];
    for (const call of calls) {
      await hf.start(call);
      kept.calls.push(pending);
    }
    kept.transaction = await db.begin();
    await kept.transaction.create('counter', { id: 'transaction' });
  });

async function expectCallsToSettle(tab: Tab) {
  const outcomes = await tab.run(async () => {
    await hf.until(db.status, (it) => it.role === 'leader');
    await db.create('counter', { id: 'gate' });
    return Promise.all([...kept.calls, hf.outcomeOf(kept.transaction.commit())]);
  });
  expect(outcomes).toMatchObject([
    { value: 1 },
    { value: 1 },
    { code: 'LEADER_LOST', stored: 0 },
    { code: 'LEADER_LOST', stored: 2 },
    { code: 'LEADER_LOST', stored: 0 },
  ]);
  expect(await tab.run(() => kept.seqs)).toEqual([1, 2, 3, 4, 5]);
}

const COUNTERS = { batch: 2, committed: 1, gate: 0, uncommitted: 1 };

const endings: Record<string, (leader: Tab, browser: number) => Promise<unknown>> = {
  'closes its tab': (leader) => leader.close(),
  'closes its connection': (leader) => leader.run(() => db.close()),
  reloads: (leader) => leader.reload(),
  crashes: async (leader, browser) => process.kill(await processOf(leader, browser), 'SIGKILL'),
};

for (const [ends, end] of Object.entries(endings)) {
  test(`when the leader ${ends}, each call under way settles and none is applied twice`, async ({
    tab,
    driver,
  }) => {
    test.skip(
      ends === 'crashes' && test.info().project.name === 'webkitgtk',
      "WebKit's driver ends the session when a tab crashes.",
    );
    const [leader, follower] = [await tab(), await tab()];
    await startCalls(follower);
    await end(leader, driver.pid);
    await expectCallsToSettle(follower);
    expect(await storedCounters(follower)).toEqual(COUNTERS);
  });
}

test('a frozen leader is replaced, and rejoins as a follower when it thaws', async ({
  tab,
  driver,
}) => {
  const [sleeper, other] = [await tab(), await tab()];
  const pid = await processOf(sleeper, driver.pid);
  await startCalls(other);
  process.kill(pid, 'SIGSTOP');
  try {
    await expectCallsToSettle(other);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  expect(await increment(sleeper)).toEqual({ value: 1 });
  expect([await roleOf(sleeper), await roleOf(other)]).toEqual(['follower', 'leader']);
  await sleeper.close();
  expect(await storedCounters(other)).toEqual({ ...COUNTERS, n: 1 });
});

test('reloads during a stream of writes and reads lose nothing, and leave the store free', async ({
  tab,
}) => {
  const page = await tab();
  await page.run(() => db.create('note', { text: '', photo: new Blob(['pixels']) }));
  for (let round = 0; round < 10; round++) {
    const acknowledged = await page.run(async () => {
      const { photo } = (await db.findFirst('note'))!;
      const repeat = async (call: () => Promise<unknown>) => {
        for (;;) await call();
      };
      for (const call of [() => db.call.increment('other'), () => db.readFile(photo!)])
        repeat(call).catch(() => {});
      for (let done = 0; done < 10; done++) await db.call.increment('n');
      return (await db.get('counter', 'n')).value;
    });
    await page.reload();
    expect(await increment(await connectIn(page))).toEqual({ value: acknowledged + 1 });
  }
});
