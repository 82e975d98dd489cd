import { counterIn, expect, outcomeIn, roleOf, test } from '../support/test.js';

test('only the leader starts a worker, and a follower calls it', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  expect([await roleOf(leader), await roleOf(follower)]).toEqual(['leader', 'follower']);
  expect(await follower.evaluate(() => db.call.increment('n'))).toBe(1);
  expect(await leader.evaluate(() => db.call.increment('n'))).toBe(2);
  expect(await follower.evaluate(() => hf.workersStarted)).toBe(0);
});

test('the monitor lists the tabs and their leader as they come and go', async ({ tab }) => {
  const [leader, follower] = [await tab({ user: 'one' }), await tab({ user: 'two' })];
  const listed = (count: number) =>
    leader.evaluate(
      async (n) => (await hf.until(db.monitor.activity, (it) => it.tabs.length === n)).tabs,
      count,
    );
  expect(await listed(2)).toMatchObject([
    { user: 'one', leader: true },
    { user: 'two', leader: false },
  ]);
  await follower.close();
  expect(await listed(1)).toMatchObject([{ user: 'one' }]);
});

test('a restore in one tab reaches the live queries of another, and the next leader', async ({
  tab,
}) => {
  const [leader, follower] = [await tab(), await tab()];
  await follower.evaluate(async () => {
    await db.create('note', { text: 'backed up', photo: new Blob(['pixels']) });
    kept = await hf.backup(db);
    await db.deleteMany('note', {});
  });
  await leader.evaluate(() => void (pending = hf.until(db.live('note'), (notes) => notes.length)));
  await follower.evaluate(() => hf.restore(db, kept));
  expect(await outcomeIn(leader)).toMatchObject([{ text: 'backed up' }]);
  await leader.close();
  expect(
    await follower.evaluate(async () =>
      (await db.readFile((await db.findFirst('note'))!.photo!)).text(),
    ),
  ).toBe('pixels');
});

test('connections that open at the same moment elect one leader', async ({ blankTab }) => {
  const page = await blankTab();
  const { roles, values } = await page.evaluate(async () => {
    const all = await Promise.all(Array.from({ length: 6 }, () => hf.open()));
    return {
      roles: all.map((it) => it.status.getSnapshot().role),
      values: await Promise.all(all.map((it) => it.call.increment('n'))),
    };
  });
  expect(roles.filter((role) => role === 'leader')).toHaveLength(1);
  expect(values.toSorted((a, b) => a - b)).toEqual([1, 2, 3, 4, 5, 6]);
});

test('live queries and the bus follow commits in every tab', async ({ tab }) => {
  const pages = [await tab(), await tab(), await tab({ user: 'third' })];
  for (const page of pages) {
    await page.evaluate(() => {
      kept = [];
      db.bus.subscribe((event) => kept.push(event));
      pending = hf.until(
        db.live('note', { orderBy: { text: 'asc' } }),
        (notes) => notes.length === 2,
      );
    });
  }
  await pages[2]!.evaluate(() => db.createMany('note', [{ text: 'b' }, { text: 'a' }]));
  for (const page of pages) {
    expect(await outcomeIn(page)).toMatchObject([{ text: 'a' }, { text: 'b' }]);
    expect(await page.evaluate(() => db.bus.drain().then(() => kept))).toMatchObject([
      {
        type: 'commit',
        origin: { user: 'third' },
        changes: [{ new: { text: 'b' } }, { new: { text: 'a' } }],
      },
    ]);
  }
});

test('errors keep their class, code, fields and cause in another tab', async ({ tab }) => {
  await tab();
  const follower = await tab();
  const seen = await follower.evaluate(async () => {
    const ours = await db.get('account', 404).catch((error) => error);
    const own = await db.call.fail().catch((error) => error);
    return [
      { isOurs: ours instanceof hf.HoldfastError, ...ours },
      {
        isRange: own instanceof RangeError,
        message: own.message,
        depth: own.depth,
        cause: own.cause.message,
      },
    ];
  });
  expect(seen).toMatchObject([
    { isOurs: true, code: 'NOT_FOUND', table: 'account', id: 404 },
    { isRange: true, message: 'too deep', depth: 7, cause: 'the well' },
  ]);
});

test('a tab at a prompt blocks only its own records', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab({ user: 'asker' })];
  await leader.evaluate(() => db.call.increment('held'));
  await follower.evaluate(() => hf.start((it) => it.call.ask('held')));

  expect(await counterIn(leader, 'held')).toBe(1);
  expect(await leader.evaluate(() => db.call.increment('free'))).toBe(1);
  expect(
    await leader.evaluate(() =>
      hf.outcomeOf(db.update('counter', 'held', { value: 9 }, { wait: 0 })),
    ),
  ).toMatchObject({
    code: 'LOCKED',
    holder: { name: 'ask', user: 'asker' },
  });

  await follower.evaluate(() => answer('yes'));
  expect(await outcomeIn(follower)).toEqual({ value: 'yes' });
  expect(await counterIn(leader, 'held')).toBe(2);
});

test('an abort from another tab ends a busy loop without a new worker', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  await follower.evaluate(() => hf.start((it) => it.call.loop()));
  expect(await leader.evaluate(() => db.call.increment('meanwhile'))).toBe(1);
  await follower.evaluate(() => stopper.abort());
  expect(await outcomeIn(follower)).toMatchObject({ code: 'STOPPED' });
  expect(await counterIn(leader, 'loop')).toBeUndefined();
  expect(await leader.evaluate(() => hf.workersStarted)).toBe(1);
});

test('a file goes from one tab to another and survives a reload', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  await follower.evaluate(() =>
    db.create('note', { text: '', photo: new File(['pixels'], 'a.jpg', { type: 'image/jpeg' }) }),
  );
  await leader.close();
  const read = await follower.evaluate(async () => {
    const blob = await db.readFile((await db.findFirst('note'))!.photo!);
    return [blob.type, await blob.text()];
  });
  expect(read).toEqual(['image/jpeg', 'pixels']);
});

for (const closing of ['leader', 'follower'] as const) {
  test(`a page with two connections works on when it closes the ${closing}`, async ({ tab }) => {
    const page = await tab();
    const value = await page.evaluate(async (role) => {
      const other = await hf.open();
      const [closes, stays] = role === 'leader' ? [db, other] : [other, db];
      const write = closes.call.increment('n');
      await closes.close();
      return [
        await write,
        await stays.call.increment('n'),
        (await hf.outcomeOf(closes.count('note'))).code,
      ];
    }, closing);
    expect(value).toEqual([1, 2, 'CLOSED']);
  });
}

test('databases with different names have nothing to do with each other', async ({ tab }) => {
  const [one, two] = [await tab({ name: 'one' }), await tab({ name: 'two' })];
  await one.evaluate(() => db.call.increment('n'));
  expect([await roleOf(two), await counterIn(two, 'n')]).toEqual(['leader', undefined]);
});

test('deleting a database closes it in every tab, and the next connection finds a new one', async ({
  tab,
  blankTab,
}) => {
  const pages = [await tab(), await tab()];
  await pages[1]!.evaluate(() => db.call.increment('n'));
  await pages[1]!.evaluate(() => hf.start((it) => it.call.ask('n')));
  const deleter = await blankTab();
  await deleter.evaluate(() => hf.deleteDatabase('test'));

  expect(await outcomeIn(pages[1]!)).toMatchObject({ code: 'CLOSED' });
  for (const page of pages) {
    const status = await page.evaluate(() =>
      hf.until(db.status, (it) => it.connection === 'closed'),
    );
    expect(status.error?.message).toContain('deleted');
  }
  expect(await deleter.evaluate(() => indexedDB.databases())).toEqual([]);
  const fresh = await tab();
  expect(await fresh.evaluate(() => db.status.getSnapshot().isNew)).toBe(true);
  expect(await counterIn(fresh, 'n')).toBeUndefined();
});
