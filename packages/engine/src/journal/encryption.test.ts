import { expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { orderSchema } from '../../testing/orders.js';
import { contentsOf, quotaError, storeWith, watchedStore } from '../../testing/watched-store.js';
import { type EngineOptions, memoryStore, openEngine } from '../engine.js';
import { defineApp } from '../index.js';
import { Engine } from '../runtime/engine.js';
import { attachDatabase } from '../runtime/open-engine.js';
import { seal } from '../store/envelope.js';

const app = defineApp({ schema: orderSchema });
const MARKER = 'Marker-Secret';
const newKey = () =>
  crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, ['encrypt', 'decrypt']);

/** A store with every kind of value: a checkpoint, history, a journal and a file. */
async function filled(secret?: string | CryptoKey) {
  const store = memoryStore();
  const engine = await Engine.open(app, store, { secret });
  const db = attachDatabase(engine, app, { tab: 'tab', user: MARKER });
  await db.create('order', { id: 1, title: MARKER, photo: new File([MARKER], MARKER) });
  await engine.data.checkpointer.run();
  await db.create('order', { id: 2, title: MARKER });
  await engine.close();
  return store;
}

async function titlesIn(options: EngineOptions) {
  const db = await openEngine(app, options);
  const titles = (await db.list('order')).map(({ title }) => title);
  await db.close();
  return titles;
}

test('no stored value shows any text of the data or the schema, where a plain store shows it in each', async () => {
  const showing = async (secret?: CryptoKey) => {
    const contents = [...(await contentsOf(await filled(secret)))];
    return contents
      .filter(([, value]) => /Marker|order/.test(Buffer.from(value).toString('latin1')))
      .map(([key]) => key.split(':')[0]);
  };
  expect(await showing()).toEqual(['chunk', 'file', 'history', 'log', 'manifest']);
  expect(await showing(await newKey())).toEqual([]);
});

test('the passphrase opens all of it, however its accents were typed', async () => {
  const db = await openEngine(app, { store: await filled('caf\u00e9'), passphrase: 'cafe\u0301' });
  const photo = await db.readFile((await db.get('order', 1)).photo!);
  expect([
    await photo.text(),
    (await db.history()).length,
    db.status.getSnapshot().encrypted,
  ]).toEqual([MARKER, 2, true]);
  await db.close();
});

test('a wrong or missing key is refused, changes nothing and displaces no writer', async () => {
  const key = await newKey();
  const store = await filled(key);
  const db = await openEngine(app, { store, key });
  const before = await contentsOf(store);
  for (const wrong of [{}, { passphrase: 'guess' }, { key: await newKey() }, { salvage: true }]) {
    expect((await failureOf(openEngine(app, { store, ...wrong }))).code).toBe('WRONG_KEY');
  }
  expect(await contentsOf(store)).toEqual(before);
  await db.create('tag', { id: 'still the writer' });
  await db.close();
});

test('a passphrase for a database that is not encrypted is refused, and not ignored', async () => {
  const error = await failureOf(openEngine(app, { store: await filled(), passphrase: 'too late' }));
  expect(error).toMatchObject({
    code: 'WRONG_KEY',
    message: expect.stringContaining('not encrypted'),
  });
});

test('secrets that cannot work are refused by name', async () => {
  const signing = await crypto.subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, false, [
    'sign',
  ]);
  for (const bad of [
    { passphrase: '' },
    { passphrase: null as never },
    { key: signing },
    { passphrase: 'both', key: await newKey() },
  ]) {
    expect((await failureOf(openEngine(app, { store: memoryStore(), ...bad }))).code).toBe(
      'MISUSE',
    );
  }
});

test('a value that was altered, moved or left plain is damage, even with a right checksum', async () => {
  const key = await newKey();
  const contents = await contentsOf(await filled(key));
  const storeKey = [...contents.keys()].find((it) => it.startsWith('log:'))!;
  const altered = contents.get(storeKey)!.slice(8);
  altered[20]! ^= 1;
  for (const value of [
    seal(storeKey, [altered], 1),
    seal(storeKey, [contents.get('head')!.slice(8)], 1),
    seal(storeKey, [new Uint8Array()]),
  ]) {
    const store = await storeWith(new Map(contents).set(storeKey, value));
    expect(await failureOf(openEngine(app, { store, key }))).toMatchObject({
      code: 'STORE_CORRUPT',
      storeKey,
    });
    expect(await titlesIn({ store, key, salvage: true })).toEqual([MARKER]);
  }
  contents.delete('keyring');
  expect(await failureOf(openEngine(app, { store: await storeWith(contents), key }))).toMatchObject(
    { storeKey: 'keyring' },
  );
});

test('the secret changes in one write, and only for one who knows the old', async () => {
  const [old, next] = [await newKey(), 'a new passphrase'];
  const { store, writes, fates } = watchedStore(await filled(old));
  const db = await openEngine(app, { store, key: old });
  expect((await failureOf(db.changePassphrase(await newKey(), next))).code).toBe('WRONG_KEY');
  fates.push(() => Promise.reject(quotaError()));
  expect((await failureOf(db.changePassphrase(old, next))).code).toBe('QUOTA_EXCEEDED');

  writes.length = 0;
  await db.changePassphrase(old, next);
  expect(writes.flatMap(({ put }) => put.map(([key]) => key))).toEqual(['keyring']);
  await db.create('order', { id: 3, title: 'after' });
  await db.close();
  expect((await failureOf(openEngine(app, { store, key: old }))).code).toBe('WRONG_KEY');
  expect(await titlesIn({ store, passphrase: next })).toEqual([MARKER, MARKER, 'after']);
});

test('a change of the secret that is sent again after a takeover succeeds, as it did', async () => {
  const [current, next] = [await newKey(), await newKey()];
  const engine = await Engine.open(app, await filled(current), { secret: current });
  const session = engine.attach({
    identity: { tab: 'tab', user: undefined },
    post() {},
    keepsReceipts: true,
  });
  const request = {
    id: 1,
    oldestPending: 1,
    operation: { kind: 'changeKey', current, next },
  } as const;
  const replies = [
    await session.request(request),
    await session.request({ ...request, again: { run: true, firstSent: Date.now() } }),
  ];
  expect(replies).toEqual([{ value: undefined }, { value: undefined }]);
  await engine.close();
});

test('two engines that create a database at once end up with one key', async () => {
  const [store, key] = [memoryStore(), await newKey()];
  const outcomes = await Promise.allSettled([1, 2].map(() => openEngine(app, { store, key })));
  const opened = outcomes.flatMap((it) => (it.status === 'fulfilled' ? it.value : []));
  await Promise.allSettled(
    opened.map((db, id) => db.create('order', { id, title: 'one of them' })),
  );
  await Promise.all(opened.map((db) => db.close()));
  expect(await titlesIn({ store, key })).toEqual(['one of them']);
});
