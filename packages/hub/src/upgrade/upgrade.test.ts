import { expect, test } from 'vitest';
import { defineSchema, type Schema, t, table } from '../../../engine/src/index.js';
import type { WireEdit } from '../../../sync/src/protocol/messages.js';
import { openHub } from '../../testing/open-hub.js';
import { query } from '../../testing/test-database.js';
import { create, remove, set } from '../../testing/wire-device.js';
import type { HubOptions } from '../index.js';

const fields = { sku: t.text(), price: t.decimal({ scale: 1 }) };
const first = defineSchema({ version: 1, tables: { item: table(fields, { indexes: [['sku']] }) } });
const second = (tables: Schema['tables']) =>
  defineSchema({ version: 2, tables, sequences: { item: { start: 7 } } });
const item = (id: string, sku: string, price = '1.5') => ({ id, sku, price });

/** A hub of version 1 with two items, and the way to start another on its database. */
async function withItems() {
  const old = await openHub({ schema: first });
  await old.ann.commit([create('item', item('a', 'Bolt')), create('item', item('b', 'BOLT'))]);
  const start = async (schema: Schema, migrations?: HubOptions['migrations']) => {
    const { device } = await openHub({ schema, migrations }, old.db);
    return device('ann', old.scope);
  };
  return { ...old, start };
}

test('an additive change needs no migration, and takes older transactions', async () => {
  const { start, ann: old, hub, scope } = await withItems();
  await old.commit([create('item', item('c', 'Nut')), create('item', item('d', 'Pin'))]);
  await old.commit([remove('item', item('d', 'Pin'))]);
  const schema = second({
    item: table(
      {
        sku: t.text({ caseInsensitive: true }),
        price: t.decimal({ scale: 2 }).nullable(),
        number: t.integer().sequence('item'),
        shelfId: t.ref('shelf').nullable(),
      },
      { unique: [['number']] },
    ),
    tool: table({ weight: t.real() }, { extends: 'item', unique: [['sku']] }),
    shelf: table({}),
  });
  const [ann] = await Promise.all([start(schema), start(schema), start(schema)]);
  const now = (id: string, sku: string, number: number, price = '1.50') => ({
    $type: 'item',
    id,
    sku,
    price,
    number,
    shelfId: null,
  });

  expect(await ann.post('pull', { after: old.cursor })).toMatchObject({ gone: true });
  expect(await ann.records()).toEqual([
    now('a', 'Bolt', 7),
    now('b', 'BOLT', 8),
    now('c', 'Nut', 9),
  ]);
  expect(await ann.pull()).toEqual([]);
  await expect(old.send([])).rejects.toThrow(/^409: This hub is older than its database/);
  await expect(old.records()).rejects.toThrow(/^409/);
  await expect(hub.transaction({ scope, user: 'a' }, async () => {})).rejects.toMatchObject({
    code: 'VERSION_CHANGED',
  });
  await expect(start(first)).rejects.toMatchObject({ code: 'VERSION_CHANGED' });

  const unsent = [
    create('item', item('e', 'Cap')),
    set('item', 'a', { price: '1.5' }, { price: '2.0' }),
    remove('item', item('b', 'BOLT')),
    set('item', 'd', { sku: 'Pin' }, { sku: 'Peg' }),
  ];
  const { clashes } = await ann.send(unsent.slice(3), { version: 1, since: 2 });
  const resolutions = [{ ...clashes![0]!, choice: 'mine' as const }];
  expect(await ann.commit(unsent, { version: 1, since: 2, resolutions })).toEqual([
    create('item', now('e', 'Cap', 10)),
    set('item', 'a', { price: '1.50' }, { price: '2.00' }),
    remove('item', now('b', 'BOLT', 8)),
    create('item', now('d', 'Peg', 11)),
  ]);
  const stale = await ann.send([remove('item', item('a', 'Bolt'))], { version: 1 });
  expect(stale.clashes).toMatchObject([{ kind: 'changed', field: 'price' }]);
  expect((await ann.send([], { version: 3 })).refusal!.code).toBe('VERSION_CHANGED');
});

test('what would lose or reinterpret data, or does not fit it, changes nothing', async () => {
  const { start, ann } = await withItems();
  const before = await ann.records();
  const running = (text: string): HubOptions['migrations'] => ({
    2: { alter: (run) => run(text), translate: 'hold' },
  });
  const drop = running('ALTER TABLE item DROP price');
  const cases: [Schema, HubOptions['migrations'], string, RegExp][] = [
    [
      { ...second({ item: table(fields) }), version: 1 },
      {},
      'SCHEMA_MISMATCH',
      /Raise the version/,
    ],
    [second({ other: table({}) }), {}, 'SCHEMA_MISMATCH', /table item was removed/],
    [second({ item: table({ sku: t.text() }) }), {}, 'SCHEMA_MISMATCH', /item.price was removed/],
    [
      second({ item: table({ ...fields, sku: t.json() }) }),
      {},
      'SCHEMA_MISMATCH',
      /from text to json/,
    ],
    [second({ item: table({ ...fields, more: t.text() }) }), {}, 'SCHEMA_MISMATCH', /mandatory/],
    [
      second({ item: table({ ...fields, id: t.text() }, { key: 'sku' }) }),
      {},
      'SCHEMA_MISMATCH',
      /key of item/,
    ],
    [
      second({ item: table({}) }),
      drop,
      'SCHEMA_MISMATCH',
      /item.sku was removed, but is still there/,
    ],
    [second({ item: table({ sku: t.integer() }) }), drop, 'SCHEMA_MISMATCH', /is text, not bigint/],
    [second({ item: table({ sku: t.enum(['Bolt']) }) }), drop, 'MIGRATION_FAILED', /not "BOLT"/],
    [
      second({ item: table({ ...fields, price: t.decimal({ scale: 0 }) }) }),
      {},
      'MIGRATION_FAILED',
      /item.price/,
    ],
    [
      second({ item: table({ ...fields, sku: t.ref('item') }) }),
      {},
      'MIGRATION_FAILED',
      /does not exist/,
    ],
    [
      second({
        item: table({ ...fields, sku: t.text({ caseInsensitive: true }) }, { unique: [['sku']] }),
      }),
      {},
      'MIGRATION_FAILED',
      /unique index/,
    ],
    [
      second({ item: table(fields) }),
      running('DROP TABLE nothing'),
      'MIGRATION_FAILED',
      /step for version 2/,
    ],
  ];
  for (const [schema, migrations, code, message] of cases) {
    await expect(start(schema, migrations)).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  }
  expect(await ann.pull()).toEqual([]);
  expect(await ann.records()).toEqual(before);
});

test('migrations change the tables and translate older transactions, or these are refused', async () => {
  const { start, db, ann: old } = await withItems();
  const applied = old.transaction([]);
  await old.push(applied);
  const part = table(
    { code: t.text({ caseInsensitive: true }), cents: t.integer() },
    { unique: [['code']] },
  );
  const schema = defineSchema({ version: 3, tables: { part } });
  const renamed = ({ sku, price, ...rest }: WireEdit['values']) => ({
    ...rest,
    ...(sku !== undefined && { code: sku }),
    ...(price !== undefined && { cents: Number(price) * 100 }),
  });
  const migrations: HubOptions['migrations'] = {
    2: {
      alter: (run) => run('ALTER TABLE item RENAME TO part'),
      translate: (edit) => (edit.key === 'ignored' ? [] : { ...edit, table: 'part' }),
    },
    3: {
      async alter(run) {
        await run('ALTER TABLE part RENAME sku TO code');
        await run('ALTER TABLE part RENAME price TO cents');
        await run('ALTER TABLE part ALTER cents TYPE bigint USING cents * 100');
        await run('UPDATE part SET code = $1 WHERE id = $2', ['Straße', 'b']);
      },
      translate: (edit) => ({
        ...edit,
        base: renamed(edit.base),
        values: renamed(edit.values),
      }),
    },
  };
  const ann = await start(schema, migrations);
  expect(await ann.records()).toEqual([
    { id: 'a', code: 'Bolt', cents: 150 },
    { id: 'b', code: 'Straße', cents: 150 },
  ]);
  const unsent = [
    create('item', item('ignored', '')),
    set('item', 'a', { price: '1.5' }, { price: '2.0' }),
  ];
  expect(await ann.commit(unsent, { version: 1 })).toEqual([
    set('part', 'a', { cents: 150 }, { cents: 200 }),
  ]);
  expect(
    (await ann.send([create('part', item('c', 'STRASSE'))], { version: 2 })).refusal!.code,
  ).toBe('UNIQUE');
  const indexes = `SELECT FROM pg_indexes WHERE schemaname = current_schema AND tablename = 'part'`;
  expect(await query(db, indexes)).toHaveLength(2);

  const strict = await start(schema, { ...migrations, 2: { translate: 'hold' } });
  expect((await strict.send(unsent, { version: 1 })).refusal!.code).toBe('VERSION_CHANGED');
  expect(await strict.push(applied)).toEqual([{ id: applied.id, seq: 2 }]);
});

test.for([
  ['no translate', { alter: async () => {} }, /needs translate.*\(edit\) => edit.*'hold'/],
  ["a device's step", () => {}, /must be { alter, translate }/],
  ['SQL for alter', { alter: 'DROP TABLE item', translate: 'hold' }, /alter .* must be a function/],
] as const)('no hub is made with a migration that has %s', async ([, migration, message]) => {
  const options = {
    schema: second({ item: table(fields) }),
    migrations: { 2: migration as never },
  };
  await expect(openHub(options)).rejects.toMatchObject({
    code: 'MISUSE',
    message: expect.stringMatching(message),
  });
});

test.for([
  ['nothing', () => {}],
  ['a promise', async (edit: WireEdit) => edit],
] as const)('a translate that gives %s fails the hub, and refuses no work', async ([, faulty]) => {
  const { db, scope, start } = await withItems();
  const schema = second({ item: table(fields) });
  const broken = await openHub({ schema, migrations: { 2: { translate: faulty as never } } }, db);
  const ann = broken.device('ann', scope);
  const unsent = ann.transaction([create('item', item('c', 'Nut'))], { version: 1 });
  await expect(ann.push(unsent)).rejects.toThrow(/^500/);
  expect(String(broken.errors)).toContain('translate in the migration to 2 must be an edit');

  const mended = await start(schema, { 2: { translate: (edit) => edit } });
  expect(await mended.push(unsent)).toEqual([{ id: unsent.id, seq: 3 }]);
});

test("a column's new locale folds the stored text again", async () => {
  const withLocale = (version: number, locale?: string) => {
    const sku = t.text({ caseInsensitive: true, locale });
    const tables = { item: table({ ...fields, sku }, { unique: [['sku']] }) };
    return defineSchema({ version, tables });
  };
  const old = await openHub({ schema: withLocale(1) });
  await old.ann.commit([create('item', item('a', 'İzmir'))]);
  const { hub } = await openHub({ schema: withLocale(2, 'tr') }, old.db);
  const add = (sku: string) =>
    hub.transaction({ scope: old.scope, user: 'ann' }, (tx) => tx.create('item', item(sku, sku)));
  await expect(add('İZMİR')).rejects.toMatchObject({ code: 'UNIQUE' });
  await expect(add('IZMIR')).resolves.toMatchObject({ sku: 'IZMIR' });
});
