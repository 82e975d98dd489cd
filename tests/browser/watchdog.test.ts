import type { Page } from '@playwright/test';
import { counterIn, expect, outcomeIn, test } from '../support/test.js';

const workersOf = (page: Page) => page.evaluate(() => hf.workersStarted);
const increment = (page: Page) => page.evaluate(() => db.call.increment('n'));
const stalledIn = (page: Page, what: string | undefined) =>
  page.evaluate((it) => hf.until(db.status, (status) => status.stalled === it), what);

/** Starts a call that awaits a promise of its own, and so is a suspect whenever no other is known. */
const awaitForEver = (page: Page) =>
  page.evaluate(async () => {
    await new Promise(
      (held) =>
        void navigator.locks.request(
          'held',
          () => new Promise((release) => held((kept = release))),
        ),
    );
    await hf.start((it) => it.call.awaitLock('held'));
  });

const KINDS = ['sql', 'script', 'script after a timer', 'promises'] as const;

for (const [at, how] of KINDS.entries()) {
  const [from, other] =
    at % 2 ? (['leader', 'follower'] as const) : (['follower', 'leader'] as const);

  test(`an abort from the ${from} stops endless ${how}, and others run again`, async ({ tab }) => {
    const pages = { leader: await tab(), follower: await tab() };
    await increment(pages[from]);
    await pages[from].evaluate((it) => hf.start((db) => db.call.neverEnd(it)), how);
    await stalledIn(pages[other], 'worker');
    const bystander = increment(pages[other]);
    await pages[from].evaluate(() => stopper.abort());
    expect(await outcomeIn(pages[from])).toMatchObject({ code: 'STOPPED' });
    expect(await bystander).toBe(2);
    expect(await counterIn(pages[from], 'stuck')).toBeUndefined();
    await stalledIn(pages[other], undefined);
  });

  test(`stopAfter stops endless ${how} of the ${other}, once`, async ({ tab }) => {
    const pages = { leader: await tab(), follower: await tab() };
    expect(
      await pages[other].evaluate((it) => hf.outcomeOf(db.call.neverEndInTime(it)), how),
    ).toMatchObject({ code: 'STOPPED', message: expect.stringContaining('stopAfter') });
    expect(await counterIn(pages[from], 'stuck')).toBeUndefined();
    // SQL text is interrupted where it runs.
    expect(await workersOf(pages.leader)).toBe(how === 'sql' ? 1 : 2);
  });
}

test('stopAfter stops a late iteration of an inner block', async ({ tab }) => {
  const page = await tab();
  expect(await page.evaluate(() => hf.outcomeOf(db.call.neverEndInLoop()))).toMatchObject({
    code: 'STOPPED',
  });
});

test("an abort stops a plain query, and a statement in a page's sub-transaction", async ({
  tab,
}) => {
  const page = await tab();
  const outcomes = await page.evaluate(async () => {
    const within = () => db.with({ signal: AbortSignal.timeout(300) });
    return [
      await hf.outcomeOf(within().query(hf.ENDLESS)),
      await hf.outcomeOf(
        within().transaction((tx) => tx.transaction((sub) => sub.query(hf.ENDLESS))),
      ),
      await db.call.increment('n'),
    ];
  });
  expect(outcomes).toMatchObject([{ code: 'STOPPED' }, { code: 'STOPPED' }, 1]);
});

test('stopAfter stops script that goes on after a timer, amid a stream of other calls', async ({
  tab,
}) => {
  const page = await tab();
  const outcomes = await page.evaluate(async () => {
    const stream = async () => {
      for (;;) await db.call.depthOf({});
    };
    for (let streams = 0; streams < 12; streams++) stream().catch(() => {});
    const stop = () => hf.outcomeOf(db.call.neverEndInTime('script after a timer'));
    return [await stop(), await stop()];
  });
  expect(outcomes).toMatchObject([{ code: 'STOPPED' }, { code: 'STOPPED' }]);
});

test('an innocent call outlasts any number of endless ones', async ({ tab }) => {
  const page = await tab();
  const outcomes = await page.evaluate(() =>
    Promise.all([
      ...[1, 2, 3, 4, 5].map(() => hf.outcomeOf(db.call.neverEndInTime('script'))),
      db.call.increment('stuck'),
    ]),
  );
  expect(outcomes).toMatchObject([...Array(5).fill({ code: 'STOPPED' }), 1]);
});

for (const ends of ['closes', 'crashes', 'reloads', 'closes its connection'] as const) {
  test(`the endless call of a tab that ${ends} is stopped`, async ({ tab, profile }) => {
    const [leader, follower] = [await tab(), await tab()];
    await follower.evaluate(() => hf.start((it) => it.call.neverEnd('sql')));
    if (ends === 'closes') await follower.close();
    if (ends === 'crashes') await profile.crash(follower);
    if (ends === 'reloads') await follower.reload();
    if (ends === 'closes its connection') {
      await follower.evaluate(() => db.close());
      expect(await outcomeIn(follower)).toMatchObject({ code: 'CLOSED' });
    }
    // Nobody is waiting, so the app's busyTimeout cannot be what replaces the worker.
    await expect.poll(() => workersOf(leader)).toBe(2);
    expect(await increment(await tab())).toBe(1);
  });
}

test("the leader's close ends while its own call is stuck", async ({ tab }) => {
  const page = await tab();
  await page.evaluate(() => hf.start((it) => it.call.neverEnd('script')));
  await page.evaluate(() => db.close());
  expect(await outcomeIn(page)).toMatchObject({ code: 'CLOSED' });
});

const disturbances: Record<string, (pages: { leader: Page; other: Page }) => Promise<unknown>> = {
  'a follower closes its connection': ({ other }) => other.evaluate(() => db.close()),
  'a follower closes': ({ other }) => other.close(),
  'a follower aborts its call': ({ other }) => other.evaluate(() => stopper.abort()),
  'the leader closes its connection': ({ leader }) => leader.evaluate(() => db.close()),
};

for (const [happens, disturb] of Object.entries(disturbances)) {
  test(`a worker that is busy for one tab lives on when ${happens}`, async ({ tab }) => {
    const variant = 'extended';
    const [leader, busy, other] = [
      await tab({ variant }),
      await tab({ variant }),
      await tab({ variant }),
    ];
    await awaitForEver(other);
    await busy.evaluate(async () => {
      const transaction = await db.begin();
      await transaction.create('counter', { id: 'kept' });
      await hf.start((it) => it.call.spin(4000).then(() => transaction.commit()));
    });
    await disturb({ leader, other });
    expect(await outcomeIn(busy)).toEqual({});
    expect(await counterIn(busy, 'kept')).toBe(0);
  });
}

test('a close and an aborted read do not wait for the call of another tab', async ({ tab }) => {
  const [leader, busy, other] = [await tab(), await tab(), await tab()];
  await busy.evaluate(() => hf.start((it) => it.call.neverEnd('sql')));
  expect(
    await other.evaluate(() =>
      hf.outcomeOf(db.with({ signal: AbortSignal.timeout(50) }).count('note')),
    ),
  ).toMatchObject({ code: 'STOPPED' });
  await other.evaluate(() => db.close());
  await leader.evaluate(() => db.close());
  expect(await workersOf(leader)).toBe(1);

  await busy.evaluate(() => stopper.abort());
  expect(await outcomeIn(busy)).toMatchObject({ code: 'STOPPED' });
  expect(await increment(busy)).toBe(1);
  expect(await leader.evaluate(() => db.status.getSnapshot().connection)).toBe('closed');
});

test('a stopAfter that has ended, or that a finally suspends, stops nothing', async ({ tab }) => {
  const page = await tab();
  expect(await page.evaluate(() => db.call.spinBesideLimits(3000))).toBe('done');
  expect(await workersOf(page)).toBe(1);
});

test('a tab may keep itself waiting past the busyTimeout, but not another', async ({ tab }) => {
  const page = await tab({ variant: 'impatient' });
  await page.evaluate(() => Promise.all([db.call.spin(5500), db.count('note')]));

  await page.evaluate(() => hf.start((it) => it.call.neverEnd('sql')));
  expect(await increment(await tab({ variant: 'impatient' }))).toBe(1);
  expect(await outcomeIn(page)).toMatchObject({
    code: 'STOPPED',
    message: expect.stringContaining('busyTimeout'),
  });
});

test('an endless live query is stopped for good, and those beside it go on', async ({ tab }) => {
  const [leader, follower] = [
    await tab({ variant: 'impatient' }),
    await tab({ variant: 'impatient' }),
  ];
  await follower.evaluate(() => {
    pending = hf.outcomeOf(hf.until(db.live(hf.ENDLESS), () => true));
    kept = hf.until(db.live('counter'), (rows) => rows.length > 0);
  });
  // The limit applies only while another tab waits.
  await leader.evaluate(async () => {
    while (hf.workersStarted < 3) await db.count('note');
  });
  expect(await outcomeIn(follower)).toMatchObject({ code: 'STOPPED' });
  await increment(leader);
  expect(await follower.evaluate(() => kept)).toEqual([{ id: 'n', value: 1 }]);
  expect(await counterIn(follower, 'n')).toBe(1);
  expect(await workersOf(leader)).toBe(3);
});

test("a tab is not kept waiting for good by being a suspect beside another's call", async ({
  tab,
}) => {
  const [innocent, other] = [
    await tab({ variant: 'impatient' }),
    await tab({ variant: 'impatient' }),
  ];
  await awaitForEver(innocent);
  await other.evaluate(() => hf.start((it) => it.call.neverEnd('script after a timer')));
  await stalledIn(innocent, 'worker');
  await other.close();
  expect(await increment(innocent)).toBe(1);
  await innocent.evaluate(() => kept());
  expect(await outcomeIn(innocent)).toEqual({ value: 1 });
});

test('two endless loops that take turns are stopped', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  await follower.evaluate(async () => {
    await hf.start((it) => it.call.poll());
    await hf.start((it) => it.call.poll());
  });
  await follower.close();
  await expect.poll(() => workersOf(leader)).toBe(2);
  expect(await increment(leader)).toBe(1);
});

test('an endless query that was aborted before it could start is stopped when it does', async ({
  tab,
}) => {
  const page = await tab();
  const outcomes = await page.evaluate(async () => {
    await hf.start((it) => it.call.spin(2500));
    const aborted = db.with({ signal: AbortSignal.timeout(200) }).query(hf.ENDLESS);
    return [await hf.outcomeOf(aborted), await pending];
  });
  expect(outcomes).toMatchObject([{ code: 'STOPPED' }, {}]);
  await expect.poll(() => workersOf(page)).toBe(2);
  expect(await increment(page)).toBe(1);
});

test('a call whose onStop has taken its abort may keep the worker busy', async ({ tab }) => {
  const page = await tab();
  await page.evaluate(() => hf.start((it) => it.call.outliveAbort()).then(() => stopper.abort()));
  expect(await outcomeIn(page)).toEqual({ value: 1 });
});

test('work that belongs to no call is not blamed on one that has ended or lost its tab', async ({
  tab,
}) => {
  const [leader, other] = [await tab(), await tab()];
  await leader.evaluate(() => db.call.spinLater(3000));
  await stalledIn(leader, 'worker');
  await increment(leader);
  await awaitForEver(other);
  await leader.evaluate(() => db.call.spinLater(4000));
  await stalledIn(leader, 'worker');
  await other.close();
  await increment(leader);
  expect(await workersOf(leader)).toBe(1);
});

test("a close ends while another tab's migration does not", async ({ tab, blankTab }) => {
  const page = await tab();
  await page.evaluate(() => hf.start((it) => it.call.gated('n')));
  const newer = await blankTab();
  const migrating = newer.waitForEvent('console', (it) => it.text() === 'migrating');
  await newer.evaluate(() => void hf.open({ variant: 'migrationHangs' }));
  await migrating;
  await page.evaluate(() => db.close());
  const { code, stored } = await outcomeIn(page);
  expect([code, stored]).toEqual(['LEADER_LOST', undefined]);
});

/** Makes a page believe that it is hidden, and gives each of its timers a minute. */
const hide = (page: Page) =>
  page.evaluate(() => {
    Object.defineProperty(document, 'visibilityState', { value: 'hidden' });
    for (const name of ['setTimeout', 'setInterval'] as const) {
      const start = globalThis[name];
      globalThis[name] = ((callback: () => void) => start(callback, 60_000)) as never;
    }
    document.dispatchEvent(new Event('visibilitychange', { bubbles: true }));
  });

test('a hidden tab needs no timer to take over, or to stop an endless call', async ({
  tab,
  profile,
}) => {
  const [leader, hidden] = [await tab(), await tab()];
  await hide(hidden);
  await profile.freeze(leader);
  expect(await increment(hidden)).toBe(1);
  expect(await hidden.evaluate(() => hf.outcomeOf(db.call.neverEndInTime('script')))).toMatchObject(
    {
      code: 'STOPPED',
    },
  );
});
