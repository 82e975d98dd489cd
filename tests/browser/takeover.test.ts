import type { Page } from '@playwright/test';
import type { Profile } from '../support/profile.js';
import { counterIn, expect, outcomeIn, roleOf, test } from '../support/test.js';

const endings: Record<string, (leader: Page, profile: Profile) => Promise<unknown>> = {
  'closes its tab': (leader) => leader.close(),
  'closes its connection': (leader) => leader.evaluate(() => db.close()),
  reloads: (leader) => leader.reload(),
  crashes: (leader, profile) => profile.crash(leader),
  freezes: (leader, profile) => profile.freeze(leader),
};

for (const [ends, end] of Object.entries(endings)) {
  test(`when the leader ${ends}, each call under way settles and none is applied twice`, async ({
    tab,
    profile,
  }) => {
    const [leader, follower] = [await tab(), await tab()];
    await follower.evaluate(async () => {
      kept = { events: [] };
      db.bus.subscribe((event) => kept.events.push(event));
      const calls: Record<string, Parameters<typeof hf.start>[0]> = {
        committed: (it) => it.call.commitThenHang('committed'),
        uncommitted: (it) => it.call.gated('uncommitted'),
        prompted: (it) => it.call.ask('prompted'),
        optedOut: (it) => it.call.gatedOnce(),
        batch: (it) => it.call.gatedBatch('batch'),
      };
      for (const [name, call] of Object.entries(calls)) {
        await hf.start(call);
        kept[name] = pending;
      }
      kept.transaction = await db.begin();
      await kept.transaction.create('counter', { id: 'transaction' });
    });

    await end(leader, profile);
    const outcomes = await follower.evaluate(async () => {
      await hf.until(db.status, (it) => it.role === 'leader');
      await db.create('counter', { id: 'gate' });
      const names = ['committed', 'uncommitted', 'prompted', 'optedOut', 'batch'];
      return Promise.all([
        ...names.map((name) => kept[name]),
        hf.outcomeOf(kept.transaction.commit()),
      ]);
    });
    expect(outcomes).toMatchObject([
      { value: { value: 1, at: new Date(0) } },
      { value: 1 },
      { code: 'LEADER_LOST', stored: 0 },
      { code: 'LEADER_LOST', stored: 0 },
      { code: 'LEADER_LOST', stored: 2 },
      { code: 'LEADER_LOST', stored: 0 },
    ]);
    expect(await follower.evaluate(() => db.list('counter'))).toEqual([
      { id: 'batch', value: 2 },
      { id: 'committed', value: 1 },
      { id: 'gate', value: 0 },
      { id: 'uncommitted', value: 1 },
    ]);
    expect(await follower.evaluate(() => kept.events.map((it: any) => it.seq))).toEqual([
      1, 2, 3, 4, 5,
    ]);
  });
}

test('a worker that outlives its lead cannot write behind the new leader', async ({ tab }) => {
  const [sleeper, other] = [await tab(), await tab()];
  await sleeper.evaluate(() => db.create('counter', { id: 'before' }));
  await sleeper.workers()[0]!.evaluate(() => {
    const { transaction } = Object.getOwnPropertyDescriptors(IDBDatabase.prototype);
    const channel = new BroadcastChannel('writes');
    IDBDatabase.prototype.transaction = function (...args) {
      const opened = transaction.value!.apply(this, args);
      for (const end of opened.mode === 'readwrite' ? ['complete', 'abort'] : [])
        opened.addEventListener(end, () => channel.postMessage(end));
      return opened;
    };
  });

  // A page that runs again ends its worker at once. Between two dialogs it gets no chance to.
  const asleep = sleeper.waitForEvent('dialog');
  const behind = sleeper.evaluate(async () => {
    alert('The other tab takes over.');
    const call = db.create('counter', { id: 'behind' });
    alert('The old worker writes.');
    await call;
  });
  const first = await asleep;
  await other.evaluate(async () => {
    await hf.until(db.status, (it) => it.role === 'leader');
    await db.create('counter', { id: 'ahead' });
    kept = new BroadcastChannel('writes');
    pending = new Promise((resolve) => (kept.onmessage = (it: MessageEvent) => resolve(it.data)));
  });
  const [second] = await Promise.all([sleeper.waitForEvent('dialog'), first.dismiss()]);
  await outcomeIn(other);
  await second.dismiss();
  await behind;

  // Only a new leader reads the store.
  await Promise.all([sleeper.close(), other.close()]);
  const stored = await (await tab()).evaluate(() => db.list('counter'));
  expect(stored.map(({ id }) => id)).toEqual(['ahead', 'before', 'behind']);
});

test('a frozen leader is replaced within 3 s, and rejoins as a follower when it thaws', async ({
  tab,
  profile,
}) => {
  const [sleeper, other] = [await tab(), await tab()];
  await sleeper.evaluate(async () => {
    kept = [];
    db.bus.subscribe((event) => kept.push(event.seq));
    await db.call.increment('n');
    await hf.start((it) => it.call.ask('n'));
    // Timers stand still in a frozen tab, so this answers in the instant that it thaws.
    let last = Date.now();
    setInterval(() => (Date.now() - last > 1000 ? answer('yes') : (last = Date.now())), 1);
  });
  await other.evaluate(() => {
    pending = new Promise((resolve) =>
      setInterval(() => hf.workersStarted && resolve(Date.now()), 10),
    );
  });
  const thaw = await profile.freeze(sleeper);
  const frozenAt = Date.now();
  let awake = false;
  const probe = sleeper.evaluate(() => {}).then(() => (awake = true));
  expect(await other.evaluate(() => db.call.increment('n'))).toBe(2);
  expect(awake).toBe(false);
  // Up to the start of its worker, as the time to open depends on the data and the machine.
  expect((await outcomeIn(other)) - frozenAt).toBeLessThan(3000);

  thaw();
  await probe;
  expect(await outcomeIn(sleeper)).toMatchObject({ code: 'LEADER_LOST', stored: 0 });
  expect(await sleeper.evaluate(() => db.call.increment('n'))).toBe(3);
  expect([await roleOf(sleeper), await roleOf(other)]).toEqual(['follower', 'leader']);
  expect(await sleeper.evaluate(() => kept)).toEqual([1, 2, 3]);
});

test('the lead passes over a frozen tab that is next in line', async ({ tab, profile }) => {
  const [leader, next, last] = [await tab(), await tab(), await tab()];
  await profile.freeze(next);
  await leader.close();
  expect(await last.evaluate(() => db.call.increment('n'))).toBe(1);
});

test('a worker that is busy for long is not taken for dead', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  await follower.evaluate(() => db.call.spin(3500));
  expect([await roleOf(leader), await roleOf(follower)]).toEqual(['leader', 'follower']);
});

for (const [how, code] of [
  ['closes', undefined],
  ['crashes', undefined],
  ['freezes', 'LEASE_EXPIRED'],
] as const) {
  test(`a tab that ${how} inside a transaction loses it and its locks`, async ({
    tab,
    profile,
  }) => {
    // The extended app has the default lease, which outlasts the wait below. So a lease does not free those locks.
    const variant = how === 'freezes' ? 'plain' : 'extended';
    const [leader, follower] = [await tab({ variant }), await tab({ variant })];
    await leader.evaluate(() => db.call.increment('n'));
    await follower.evaluate(async () => {
      kept = await db.begin();
      await kept.update('counter', 'n', { value: 100 });
    });
    const thaw = how === 'freezes' ? await profile.freeze(follower) : undefined;
    if (!thaw) await (how === 'closes' ? follower.close() : profile.crash(follower));
    await leader.evaluate(() => db.get('counter', 'n', { lock: 'share', wait: 8000 }));
    expect(await leader.evaluate(() => db.call.increment('n'))).toBe(2);

    if (!thaw) return;
    thaw();
    expect(await follower.evaluate(() => hf.outcomeOf(kept.commit()))).toMatchObject({ code });
    expect(await follower.evaluate(() => db.call.increment('n'))).toBe(3);
  });
}

test('a tab that answers keeps its transaction past the lease', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  await leader.evaluate(() => db.call.increment('n'));
  await follower.evaluate(() => hf.start((it) => it.call.ask('n')));
  const waited = await leader.evaluate(() =>
    hf.outcomeOf(db.get('counter', 'n', { lock: 'share', wait: 2500 })),
  );
  expect(waited).toMatchObject({ code: 'LOCK_TIMEOUT' });
  await follower.evaluate(() => answer(true));
  expect(await outcomeIn(follower)).toEqual({ value: true });
});

test('a page that returns from the back/forward cache rejoins with fresh data', async ({ tab }) => {
  const [traveller, other] = [await tab(), await tab()];
  await traveller.evaluate(() => {
    kept = {
      seqs: [],
      restored: new Promise((resolve) =>
        addEventListener('pageshow', (it) => resolve(it.persisted)),
      ),
    };
    db.bus.subscribe((event) => kept.seqs.push(event.seq));
    pending = hf.until(db.live('counter'), (rows) => rows[0]?.value === 2);
    return db.call.increment('n');
  });
  await traveller.goto(`${process.env.SITE_URL}?elsewhere`);
  expect(await other.evaluate(() => db.call.increment('n'))).toBe(2);

  // Playwright loses track of a page that is restored, so the rest goes through the protocol.
  const session = await traveller.context().newCDPSession(traveller);
  const returned = new Promise((resolve) => session.on('Page.frameNavigated', resolve));
  await session.send('Page.enable');
  await session.send('Runtime.evaluate', { expression: 'history.back()' });
  expect(await returned).toMatchObject({ type: 'BackForwardCacheRestore' });
  const expression = `(async () => [await kept.restored, await pending, await db.call.increment('n'), await db.bus.drain().then(() => kept.seqs)])()`;
  const { result } = await session.send('Runtime.evaluate', {
    expression,
    awaitPromise: true,
    returnByValue: true,
  });
  expect(result.value).toEqual([true, [{ id: 'n', value: 2 }], 3, [1, 2, 3]]);
  expect(await counterIn(other, 'n')).toBe(3);
});
