import type { Page } from '@playwright/test';
import { connectIn, counterIn, expect, test } from '../support/test.js';

const origin = () => new URL(process.env.SITE_URL!).origin;

/** Commits from several loops at once, and reports each that is acknowledged. */
async function streamCommits(page: Page, round: string, enough: number) {
  const acknowledged: string[] = [];
  let reached!: () => void;
  const streaming = new Promise<void>((resolve) => (reached = resolve));
  await page.exposeFunction(
    'acknowledge',
    (id: string) => acknowledged.push(id) === enough && reached(),
  );
  await page.evaluate((prefix) => {
    const loop = async (lane: number) => {
      for (let n = 0; ; n++)
        (globalThis as any).acknowledge(await db.call.transfer(`${prefix}-${lane}-${n}`, 1, 2, 1));
    };
    for (const lane of [1, 2, 3]) loop(lane).catch(() => {});
  }, round);
  await streaming;
  return acknowledged;
}

async function expectWhole(page: Page, acknowledged: string[]) {
  const [transfers, accounts] = await page.evaluate(() =>
    Promise.all([db.list('transfer'), db.list('account')]),
  );
  const stored = new Set(transfers.map(({ id }) => id));
  expect(acknowledged.filter((id) => !stored.has(id))).toEqual([]);
  expect(accounts.map(({ balance }) => balance)).toEqual([-stored.size, stored.size]);
}

const openAccounts = (page: Page) =>
  page.evaluate(() =>
    db.createMany(
      'account',
      [1, 2].map((id) => ({ id, balance: 0 })),
    ),
  );

test('a browser that is killed during a stream of commits has every acknowledged one, whole', async ({
  tab,
  profile,
}) => {
  let page = await tab();
  await openAccounts(page);
  // The last round is long enough for a checkpoint.
  for (const enough of [30, 200, 3000]) {
    const acknowledged = await streamCommits(page, `${enough}`, enough);
    await profile.kill();
    page = await tab();
    await expectWhole(page, acknowledged);
  }
});

test('a browser that is killed between the chunks of a checkpoint and its manifest loses nothing', async ({
  tab,
  profile,
}) => {
  const page = await tab();
  await page.workers()[0]!.evaluate(() => {
    const { put } = Object.getOwnPropertyDescriptors(IDBObjectStore.prototype);
    IDBObjectStore.prototype.put = function (value, key) {
      const request = put.value!.call(this, value, key);
      if (key !== 'manifest') return request;
      new BroadcastChannel('switching').postMessage(0);
      for (;;);
    };
  });
  await page.evaluate(async () => {
    pending = new Promise(
      (resolve) => ((kept = new BroadcastChannel('switching')).onmessage = resolve),
    );
    await db.createMany(
      'note',
      Array.from({ length: 2000 }, () => ({ text: 'x'.repeat(500) })),
    );
    await pending;
  });
  await profile.kill();

  const again = await tab();
  expect(await again.evaluate(() => db.count('note', { where: { text: 'x'.repeat(500) } }))).toBe(
    2000,
  );
});

test("a record that a kill tore in Chromium's own log costs nothing at later starts", async ({
  tab,
  profile,
}) => {
  await openAccounts(await tab());
  await profile.kill();
  test.skip(!profile.tearLog(), 'This Chromium does not keep IndexedDB in LevelDB.');
  const acknowledged = await streamCommits(await tab(), 'torn', 30);
  await profile.kill();
  await expectWhole(await tab(), acknowledged);
});

test('a reload during a stream of commits loses none that was acknowledged', async ({ tab }) => {
  const page = await tab();
  await openAccounts(page);
  const acknowledged = await streamCommits(page, 'reload', 50);
  await page.reload();
  await expectWhole(await connectIn(page), acknowledged);
});

for (const role of ['leader', 'follower'] as const) {
  test(`each write that is pending when the ${role} closes is stored or rejected`, async ({
    tab,
  }) => {
    const pages = { leader: await tab(), follower: await tab() };
    const [prompting, ...writes] = await pages[role].evaluate(async () => {
      await hf.start((it) => it.call.ask('held'));
      const calls = Array.from({ length: 100 }, (_, n) =>
        hf.outcomeOf(db.create('counter', { id: `${100 + n}` })),
      );
      await db.close();
      return Promise.all([pending, ...calls]);
    });
    expect(prompting).toMatchObject({ code: 'CLOSED' });
    expect(writes.filter(({ value, code }) => !value && code !== 'CLOSED')).toEqual([]);
    // Only a new leader reads the store.
    await Promise.all([pages.leader.close(), pages.follower.close()]);
    const stored = await (await tab()).evaluate(() => db.list('counter'));
    expect(stored).toEqual(writes.flatMap(({ value }) => value ?? []));
  });
}

test('each commit asks IndexedDB for strict durability', async ({ tab }) => {
  const page = await tab();
  const [worker] = page.workers();
  await worker!.evaluate(() => {
    globalThis.kept = [];
    const { commit } = IDBTransaction.prototype;
    IDBTransaction.prototype.commit = function () {
      if (this.mode === 'readwrite') kept.push(this.durability);
      commit.call(this);
    };
  });
  await page.evaluate(() => db.call.increment('n'));
  expect(await worker!.evaluate(() => kept)).toEqual(['strict']);
});

test('a full disk refuses the write, keeps reads and backups right, and takes writes again once there is room', async ({
  blankTab,
}) => {
  const page = await blankTab();
  const session = await page.context().newCDPSession(page);
  await session.send('Storage.overrideQuotaForOrigin', { origin: origin(), quotaSize: 1_000_000 });
  await connectIn(page);
  const full = await page.evaluate(async () => {
    const noise = () =>
      btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(60_000))));
    kept = () =>
      db.createMany(
        'note',
        Array.from({ length: 50 }, () => ({ text: noise() })),
      );
    await db.create('note', { text: 'fits' });
    const outcomes = await Promise.all([hf.outcomeOf(kept()), hf.outcomeOf(db.count('note'))]);
    pending = hf.backup(db);
    await pending;
    return [...outcomes, await db.count('note')];
  });
  expect(full).toMatchObject([{ code: 'QUOTA_EXCEEDED' }, { value: 1 }, 1]);

  await session.send('Storage.overrideQuotaForOrigin', { origin: origin() });
  expect(await page.evaluate(() => kept())).toBe(50);
  const backedUp = await page.evaluate(async () => {
    const other = await hf.open({ name: 'other' });
    await hf.restore(other, await pending);
    return other.list('note');
  });
  expect(backedUp).toMatchObject([{ text: 'fits' }]);
  await page.reload();
  expect(await (await connectIn(page)).evaluate(() => db.count('note'))).toBe(51);
});

test('a write lands once when IndexedDB drops the connection, before it or during it', async ({
  tab,
}) => {
  const page = await tab();
  for (const [at, when] of ['before', 'during'].entries()) {
    await page.workers()[0]!.evaluate((moment) => {
      const { commit } = IDBTransaction.prototype;
      IDBTransaction.prototype.commit = function () {
        IDBTransaction.prototype.commit = commit;
        this.db.close();
        if (moment === 'before') return this.abort();
        commit.call(this);
        // The write goes through, but it is reported as an abort.
        this.dispatchEvent(new Event('abort'));
      };
    }, when);
    expect(await page.evaluate(() => db.call.increment('n'))).toBe(at + 1);
  }
  await page.reload();
  expect(await counterIn(await connectIn(page), 'n')).toBe(2);
});

test('an IndexedDB that never opens fails connect', async ({ blankTab }) => {
  const page = await blankTab();
  const outcome = await page.evaluate(async () => {
    // A delete that a connection blocks keeps every later open waiting.
    kept = await new Promise(
      (resolve) =>
        (indexedDB.open('holdfast:test').onsuccess = (it: any) => resolve(it.target.result)),
    );
    indexedDB.deleteDatabase('holdfast:test');
    return hf.outcomeOf(hf.open());
  });
  expect(outcome).toMatchObject({
    code: 'STORE_FAILED',
    message: expect.stringContaining('did not open'),
  });
});

test('a damaged value is refused, stays as it is, and the rest can be salvaged', async ({
  tab,
}) => {
  const page = await tab();
  const outcomes = await page.evaluate(async () => {
    for (const text of ['one', 'two', 'three']) await db.create('note', { text });
    await db.close();
    const raw = await new Promise<IDBDatabase>(
      (resolve) =>
        (indexedDB.open('holdfast:test').onsuccess = (it: any) => resolve(it.target.result)),
    );
    const values = () => raw.transaction('values', 'readwrite').objectStore('values');
    const all = () =>
      new Promise(
        (resolve) => (values().getAll().onsuccess = (it: any) => resolve(String(it.target.result))),
      );
    values().put(new Uint8Array([1, 2, 3]), 'log:0000000000000002');

    const before = await all();
    const refused = await hf.outcomeOf(hf.open());
    const salvaged = await hf.open({ salvage: true });
    const notes = (await salvaged.list('note')).map(({ text }) => text);
    const write = await hf.outcomeOf(salvaged.create('note', { text: 'four' }));
    return [refused, notes, salvaged.status.getSnapshot().damaged, write, (await all()) === before];
  });
  expect(outcomes).toMatchObject([
    { code: 'STORE_CORRUPT', storeKey: 'log:0000000000000002' },
    ['one', 'three'],
    ['log:0000000000000002', 'commits 2 to 2'],
    { code: 'STORE_CORRUPT' },
    true,
  ]);
});

test('status says whether the database is new, how full storage is and what is unsaved', async ({
  tab,
}) => {
  const page = await tab();
  const first = await page.evaluate(async () => {
    const unsaved: number[] = [];
    await hf.until(db.status, (it) => it.storage);
    db.status.subscribe((it) => it.unsaved === unsaved.at(-1) || unsaved.push(it.unsaved));
    await Promise.all([db.call.increment('n'), db.create('note', { text: '' }), db.count('note')]);
    const granted = await db.requestPersistence();
    return { unsaved, granted, status: db.status.getSnapshot() };
  });
  expect(first.unsaved).toEqual([0, 1, 2, 1, 0]);
  expect(first.status).toMatchObject({ isNew: true, storage: { persistent: first.granted } });
  expect(first.status.storage!.usage).toBeGreaterThan(0);
  expect(first.status.storage!.quota).toBeGreaterThan(first.status.storage!.usage);

  await page.reload();
  expect(await (await connectIn(page)).evaluate(() => db.status.getSnapshot().isNew)).toBe(false);
});

test('when the data is evicted under open tabs, they say so and start afresh', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  await leader.evaluate(() => db.call.increment('n'));
  await leader.reload();
  await connectIn(leader);
  await leader.evaluate(
    () => void ((kept = []), db.bus.subscribe((event) => kept.push(event.type))),
  );
  const session = await leader.context().newCDPSession(leader);
  await session.send('Storage.clearDataForOrigin', { origin: origin(), storageTypes: 'indexeddb' });

  expect(await follower.evaluate(() => db.call.increment('n'))).toBe(1);
  await leader.evaluate(() => hf.until(db.status, (it) => it.isNew));
  expect(await leader.evaluate(() => db.bus.drain().then(() => kept[0]))).toBe('reload');
});

const limitQuota = async (page: Page, quotaSize: number) => {
  const session = await page.context().newCDPSession(page);
  await session.send('Storage.overrideQuotaForOrigin', { origin: origin(), quotaSize });
};

/** Adds notes that cannot be compressed, until not even a small one fits. Returns their number. */
const fillWithNotes = (page: Page) =>
  page.evaluate(async () => {
    const noise = () => btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(900))));
    for (const length of [200, 10, 1]) {
      let outcome: { code?: string } = {};
      while (!outcome.code) {
        const notes = Array.from({ length }, () => ({ text: noise() }));
        outcome = await hf.outcomeOf(db.createMany('note', notes));
      }
      if (outcome.code !== 'QUOTA_EXCEEDED') throw new Error(outcome.code);
    }
    return db.count('note');
  });

/** Fills the disk with other data of the site, until Chromium refuses every put. */
const fillWithOtherData = (page: Page) =>
  page.evaluate(async () => {
    const request = indexedDB.open('other');
    request.onupgradeneeded = () =>
      request.result.createObjectStore('all', { autoIncrement: true });
    await new Promise((resolve) => (request.onsuccess = resolve));
    const fits = (size: number) =>
      new Promise((resolve) => {
        const transaction = request.result.transaction('all', 'readwrite', {
          durability: 'strict',
        });
        const block = () => crypto.getRandomValues(new Uint8Array(size / 2));
        transaction.objectStore('all').add([block(), block()]);
        transaction.oncomplete = transaction.onabort = ({ type }) => resolve(type === 'complete');
      });
    for (const size of [130_000, 8000, 500, 2]) while (await fits(size));
    request.result.close();
  });

test('on a full disk, deleting some rows and then all makes room, also after a reload', async ({
  blankTab,
}) => {
  const page = await blankTab();
  await limitQuota(page, 6_000_000);
  await connectIn(page);
  const count = await fillWithNotes(page);
  await fillWithOtherData(page);
  await page.reload();
  await connectIn(page);

  const deleted = await page.evaluate(() =>
    db.deleteMany('note', { where: { text: { lt: 'V' } } }),
  );
  expect(deleted).toBeGreaterThan(count / 3);
  await page.evaluate(() => db.create('note', { text: 'small' }));
  await page.reload();
  await connectIn(page);
  expect(await page.evaluate(() => db.count('note'))).toBe(count - deleted + 1);
  expect(await fillWithNotes(page)).toBeGreaterThan(count - deleted / 2);

  await page.evaluate(() => db.deleteMany('note', {}));
  expect(await fillWithNotes(page)).toBeGreaterThan(count / 2);
});

test('a database with no reserve opens on a disk that refuses every put, and writes once there is room', async ({
  blankTab,
}) => {
  const page = await blankTab();
  await limitQuota(page, 1_000_000);
  await connectIn(page);
  await page.evaluate(() => db.call.increment('n'));
  await fillWithOtherData(page);
  // Chromium may free a little by tidying its own files.
  await limitQuota(page, 1);
  await page.reload();
  const follower = await blankTab();
  await connectIn(page);
  await connectIn(follower);
  expect(await counterIn(follower, 'n')).toBe(1);
  expect(await follower.evaluate(() => hf.outcomeOf(db.call.increment('n')))).toMatchObject({
    code: 'QUOTA_EXCEEDED',
  });

  await page.evaluate(() => db.close());
  expect(await counterIn(follower, 'n')).toBe(1);
  await limitQuota(page, 100_000_000);
  expect(await follower.evaluate(() => db.call.increment('n'))).toBe(2);
  await follower.reload();
  expect(await counterIn(await connectIn(follower), 'n')).toBe(2);
});

test('on a disk that refuses every put, deletes are fenced, and a deferred claim notices a later write', async ({
  blankTab,
}) => {
  const page = await blankTab();
  await limitQuota(page, 1_000_000);
  await page.evaluate(async () => {
    const [ended, leader, next] = [1, 2, 3].map(() => new hf.IdbStore('fenced'));
    const epochs = [await ended!.claim(), await leader!.claim()];
    const put = ['a', 'b', 'head'].map((key) => [key, Uint8Array.of(1)] as const);
    await leader!.write(epochs[1]!, { put, delete: [] });
    kept = { stores: [ended, leader, next], epochs };
  });
  await fillWithOtherData(page);
  await limitQuota(page, 1);
  const write = (by: number, puts: string[], deletes: string[]) =>
    page.evaluate(
      async ([at, keys, gone]) => {
        const put = keys.map((key) => [key, Uint8Array.of(2)]);
        const writing = kept.stores[at].write(kept.epochs[at], { put, delete: gone });
        return (await hf.outcomeOf(writing)).code ?? 'stored';
      },
      [by, puts, deletes] as const,
    );
  expect([await write(0, [], ['a']), await write(1, [], ['b'])]).toEqual(['LEADER_LOST', 'stored']);
  await page.evaluate(async () => kept.epochs.push(await kept.stores[2].claim()));
  expect(await write(2, [], ['a'])).toBe('QUOTA_EXCEEDED');

  await limitQuota(page, 100_000_000);
  expect([await write(1, ['head'], []), await write(2, ['c'], [])]).toEqual([
    'stored',
    'LEADER_LOST',
  ]);
  expect(await page.evaluate(() => kept.stores[2].keys(''))).toEqual(['a', 'head']);
});

test('a frozen leader that no claim can shut out is not replaced until it has gone', async ({
  blankTab,
  profile,
}) => {
  const [leader, follower] = [await blankTab(), await blankTab()];
  await limitQuota(follower, 1_000_000);
  await connectIn(leader);
  await connectIn(follower);
  await fillWithOtherData(follower);
  await limitQuota(follower, 1);
  const thaw = await profile.freeze(leader);
  // The frozen worker has this call, and may store it when it thaws.
  expect(await follower.evaluate(() => hf.outcomeOf(db.call.increment('n')))).toMatchObject({
    code: 'QUOTA_EXCEEDED',
    inDoubt: true,
  });
  thaw();
  await leader.close();
  expect(await follower.evaluate(() => db.count('note'))).toBe(0);
});
