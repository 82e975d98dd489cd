import fc from 'fast-check';
import { expect, test } from 'vitest';
import { backup, restore } from '../../../transfer/src/whole-database.js';
import { openForTest } from '../../testing/open-for-test.js';
import { contentsOf, storeWith } from '../../testing/watched-store.js';
import { memoryStore, openEngine } from '../engine.js';
import { type Database, defineApp, defineSchema, HoldfastError, t, table } from '../index.js';
import { backupReader, backupWriter } from '../store/backup-file.js';
import { seal, unseal } from '../store/envelope.js';
import { jsonBytes } from '../store/json-bytes.js';
import { storeKeys } from '../store/store-keys.js';

// All damage here lies behind a right checksum, as a faulty writer or an edited backup leaves it.

type Contents = Map<string, Uint8Array>;

const columns = { id: t.integer(), big: t.bigint(), raw: t.bytes(), note: t.text().nullable() };
const app = defineApp({
  schema: defineSchema({
    version: 1,
    tables: { item: table(columns, { indexes: [['big']] }) },
    sequences: { early: {}, late: {} },
  }),
});

/** Creates, sets and deletes, both in a checkpoint with its history and in the journal after it. */
async function storedDatabase() {
  const { db, engine, store } = await openForTest(app);
  for (const [id, sequence] of [[1, 'early'] as const, [3, 'late'] as const]) {
    await db.nextValue(sequence);
    const values = { big: 2n ** 60n, raw: Uint8Array.of(1, 2), note: 'a' };
    await db.createMany('item', [
      { id, ...values },
      { id: id + 1, ...values },
    ]);
    await db.update('item', id, { raw: Uint8Array.of(id), note: 'b' });
    await db.delete('item', id + 1);
    if (sequence === 'early') await engine.data.checkpointer.run();
  }
  const file = await backup(db);
  await engine.close();
  return { contents: await contentsOf(store), file };
}

const textOf = (contents: Contents) =>
  [...contents].map(([key, value]) => key + Buffer.from(value).toString('base64')).join();

/** All that the database shows, or the code of the error. It fails if anything is written. */
async function outcomeOf(contents: Contents, key?: CryptoKey) {
  const store = await storeWith(contents);
  const outcome = await openEngine(app, { store, key }).then(shownBy).catch(codeOf);
  expect(textOf(await contentsOf(store)) === textOf(contents)).toBe(true);
  return outcome;
}

async function shownBy(db: Database<typeof app>) {
  try {
    return [
      await db.list('item'),
      [await db.currentValue('early'), await db.currentValue('late')],
      (await db.history()).map(({ seq, time, changes }) => ({ seq, time, changes })),
    ];
  } finally {
    await db.close();
  }
}

function codeOf(thrown: unknown) {
  if (thrown instanceof HoldfastError) return thrown.code;
  throw thrown;
}

const payloadOf = (contents: Contents, key: string) =>
  Buffer.from(unseal(key, contents.get(key)).payload);
const withPayload = (contents: Contents, key: string, payload: Uint8Array) =>
  new Map(contents).set(key, seal(key, [payload]));

const kindOf = (value: unknown) => Object.prototype.toString.call(value);
const JUNK = [undefined, null, true, 'x', 7, [], {}];
/** In a row, a null, a text or a number is just another value. */
const JUNK_IN_ROWS = [true, [], {}, { bigint: [] }, { bytes: [0, 99] }, { bytes: [null, 1] }];

/** The JSON with each of its parts in turn missing, or of another kind. */
function* spoilt(value: any, path = ''): Generator<[damage: string, value: unknown]> {
  const inRow = /^\/changes\/\d+\/[245]\/\d+$/.test(path);
  for (const junk of inRow ? JUNK_IN_ROWS : JUNK) {
    // Nothing could show that a sequence had been drawn from.
    if (junk === undefined && (path === '' || path.startsWith('/sequences'))) continue;
    if (inRow || kindOf(junk) !== kindOf(value)) yield [`${path} = ${JSON.stringify(junk)}`, junk];
  }
  if (typeof value !== 'object' || value === null) return;
  for (const name of Object.keys(value)) {
    for (const [damage, part] of spoilt(value[name], `${path}/${name}`))
      yield [damage, Array.isArray(value) ? value.with(+name, part) : { ...value, [name]: part }];
  }
}

/** The store with each part of one value spoilt. A segment or a pack has JSON in each of its entries. */
function* spoiltValues(contents: Contents, key: string): Generator<[string, Contents]> {
  const payload = payloadOf(contents, key);
  if (!/^(log|history):/.test(key)) {
    for (const [damage, value] of spoilt(JSON.parse(payload.toString())))
      yield [key + damage, withPayload(contents, key, jsonBytes(value))];
    return;
  }
  for (let at = 0; at < payload.length;) {
    const end = at + 8 + payload.readUint32LE(at);
    for (const [damage, value] of spoilt(JSON.parse(payload.toString('utf8', at + 8, end)))) {
      const json = jsonBytes(value);
      const bytes = Buffer.concat([payload.subarray(0, at + 8), json, payload.subarray(end)]);
      bytes.writeUint32LE(json.length, at);
      // Or a pack would be refused for its size alone.
      const manifest = JSON.parse(payloadOf(contents, 'manifest').toString());
      for (const pack of manifest.history)
        if (key === storeKeys.pack(pack.first)) pack.bytes = bytes.length;
      const damaged = withPayload(contents, key, bytes);
      yield [`${key}@${at}${damage}`, withPayload(damaged, 'manifest', jsonBytes(manifest))];
    }
    at = end + payload.readUint32LE(at + 4);
  }
}

const documentedFor = (damage: string) =>
  damage.startsWith('manifest/layout/tables/')
    ? ['STORE_CORRUPT', 'SCHEMA_MISMATCH']
    : ['STORE_CORRUPT'];

test('a part that is missing or of another kind is named as damage, or changes nothing that is read', async () => {
  const { contents } = await storedDatabase();
  const sound = await outcomeOf(contents);
  expect(sound[2]).toHaveLength(6);
  const keys = [...contents.keys()].filter((key) => !key.startsWith('chunk:'));
  const cases = keys.flatMap((key) => [...spoiltValues(contents, key)]);
  for (const [damage, damaged] of cases) {
    const outcome = await outcomeOf(damaged);
    if (typeof outcome === 'string') expect.soft(documentedFor(damage), damage).toContain(outcome);
    else expect.soft(outcome, damage).toEqual(sound);
  }
});

test('a value that is cut short, lengthened or flagged as encrypted is damage', async () => {
  const { contents } = await storedDatabase();
  const harm = fc.constantFrom('cut', 'cut', 'lengthened', 'flagged');
  const property = fc.asyncProperty(
    fc.constantFrom(...contents.keys()),
    harm,
    fc.oneof(fc.nat(9), fc.nat()),
    async (key, how, place) => {
      const payload = payloadOf(contents, key);
      const at = place % payload.length;
      const value = {
        cut: () => seal(key, [payload.subarray(0, at)]),
        lengthened: () => seal(key, [payload, payload.subarray(at)]),
        flagged: () => seal(key, [payload], 1 + (at % 255)),
      }[how]();
      expect(await outcomeOf(new Map(contents).set(key, value))).toBe('STORE_CORRUPT');
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 120 });
});

test.each([
  ['a checkpoint past the head, which would hide the journal', 'manifest', { seq: 99 }],
  ['a checkpoint without its chunks, which would open empty', 'manifest', { chunks: [] }],
  ['a head behind the journal', 'head', { seq: 1 }],
])('%s is damage', async (_, key, change) => {
  const { contents } = await storedDatabase();
  const value = { ...JSON.parse(payloadOf(contents, key).toString()), ...change };
  expect(await outcomeOf(withPayload(contents, key, jsonBytes(value)))).toBe('STORE_CORRUPT');
});

test('a first chunk that is no SQLite file is damage', async () => {
  const { contents } = await storedDatabase();
  const noise = payloadOf(contents, 'chunk:1:0').fill(7, 0, 100);
  expect(await outcomeOf(withPayload(contents, 'chunk:1:0', noise))).toBe('STORE_CORRUPT');
});

test('a keyring with a part missing or of another kind is damage, and not a wrong key', async () => {
  const usages = ['encrypt', 'decrypt'] as const;
  const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, usages);
  const store = memoryStore();
  await (await openEngine(app, { store, key })).close();
  for (const [damage, damaged] of spoiltValues(await contentsOf(store), 'keyring')) {
    if (!/\/[1-9]\d* =/.test(damage))
      expect(await outcomeOf(damaged, key), damage).toBe('STORE_CORRUPT');
  }
});

test('a backup with such a part is refused, and nothing is replaced', async () => {
  const values = await backupReader((await storedDatabase()).file);
  const contents = await contentsOf({ ...memoryStore(), ...values });
  const { db, store } = await openForTest(app);
  const before = textOf(await contentsOf(store));
  const cases = [...contents.keys()]
    .filter((key) => !key.startsWith('chunk:'))
    .flatMap((key) => [...spoiltValues(contents, key)])
    // These are compared with the app's schema, or only shown, or optional.
    .filter(([damage]) => !/\/(layout\/tables\/|(tab|name|since) =)/.test(damage));
  const property = fc.asyncProperty(fc.nat(cases.length - 1), async (at) => {
    const [damage, damaged] = cases[at]!;
    const writer = backupWriter();
    await writer.store.write(0, { put: [...damaged], delete: [] });
    expect(await restore(db, writer.finish()).catch(codeOf), damage).toBe('INVALID_FILE');
  });
  await fc.assert(property, { seed: 6, numRuns: 80 });
  expect(textOf(await contentsOf(store)) === before).toBe(true);
});
