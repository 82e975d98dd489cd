import { expect, onTestFinished, test, vi } from 'vitest';
import { defineApp, defineSchema, type Schema, t, table } from '../../../engine/src/index.js';
import { openHub } from '../../testing/open-hub.js';
import { openDevice } from '../../testing/synced-device.js';
import { create } from '../../testing/wire-device.js';
import type { HubOptions } from '../index.js';

const schemaAt = (version: number, columns: object): Schema =>
  defineSchema({
    version,
    tables: { item: table({ price: t.decimal({ scale: version }), ...columns }) },
    sequences: { number: {} },
  });
const number = t.integer().sequence('number');
const first = schemaAt(1, {});
const second = schemaAt(2, { vat: t.integer().default(19), note: t.text().nullable(), number });
const third = schemaAt(3, {
  tax: t.integer().default(21),
  note: t.text().nullable().default('new'),
  number,
});
const migrations: HubOptions['migrations'] = {
  3: {
    alter: (run) => run('ALTER TABLE item RENAME vat TO tax'),
    translate: ({ values: { vat, ...values }, ...edit }) => ({
      ...edit,
      values: vat === undefined ? values : { ...values, tax: vat },
    }),
  },
};
const latest = { schema: third, migrations, earlierSchemas: [first, second] };
const upgraded = (id: string, no: number) => ({
  id,
  price: '1.500',
  tax: 19,
  note: null,
  number: no,
});

async function withItem() {
  const old = await openHub({ schema: first });
  await old.ann.commit([create('item', { id: 'a', price: '1.5' })]);
  return old;
}

function watchWarnings() {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  return warn;
}

test.for([false, true])('a hub has the same rows by each path (skips: %s)', async (skips) => {
  const { db, scope } = await withItem();
  if (!skips) await openHub({ schema: second }, db);
  const { device } = await openHub(latest, db);
  expect(await device('ann', scope).records()).toEqual([upgraded('a', 1)]);
});

test('unsent work that skips a version reaches the hub as its device shows it', async () => {
  const { hub: old, db, scope } = await withItem();
  const who = { user: 'ann', scope };
  const before = await openDevice(old, who, defineApp({ schema: first }));
  await before.sync.now();
  await before.db.create('item', { id: 'b', price: '1.5' });
  await before.engine.close();

  const { hub } = await openHub(latest, db);
  const app = defineApp({
    ...latest,
    migrations: { 3: (m) => m.renameColumn('item', 'vat', 'tax') },
  });
  const after = await openDevice(hub, who, app, { store: before.store });
  const expected = [upgraded('a', 1), upgraded('b', 2)];
  expect(await after.db.list('item')).toEqual(expected);
  await after.sync.now();
  expect(await hub.transaction(who, (tx) => tx.list('item'))).toEqual(expected);
  expect(await after.db.list('item')).toEqual(expected);
});

test('a failure at the last version undoes the earlier ones', async () => {
  const { db, ann } = await withItem();
  const failing = {
    3: { alter: (run) => run('DROP TABLE nothing'), translate: 'hold' },
  } satisfies typeof migrations;
  await expect(openHub({ ...latest, migrations: failing }, db)).rejects.toMatchObject({
    code: 'MIGRATION_FAILED',
  });
  expect(await ann.records()).toEqual([{ id: 'a', price: '1.5' }]);
});

test('a list that differs from what is stored does not stop an upgrade that works without it', async () => {
  const warn = watchWarnings();
  const { db, scope } = await withItem();
  const old = { old: t.text().default('') };
  const steps = {
    2: { alter: (run) => run('UPDATE item SET price = price + 1'), translate: 'hold' },
  } satisfies typeof migrations;
  const earlierSchemas = [schemaAt(1, old), schemaAt(2, { ...old, price: t.ref('item') })];
  const { device } = await openHub(
    { schema: schemaAt(3, {}), migrations: steps, earlierSchemas },
    db,
  );
  expect(await device('ann', scope).records()).toEqual([{ id: 'a', price: '2.500' }]);
  expect(warn).toHaveBeenLastCalledWith(expect.stringContaining('without earlierSchemas'));
});

test("without the list a skipped version gives today's default, with a warning", async () => {
  const warn = watchWarnings();
  const { db, scope } = await withItem();
  const { device } = await openHub({ schema: third }, db);
  expect(await device('ann', scope).records()).toMatchObject([{ tax: 21 }]);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('earlierSchemas has none between'));
});

test('no hub is made with a wrong list', async () => {
  await expect(openHub({ schema: second, earlierSchemas: [third] })).rejects.toMatchObject({
    code: 'MISUSE',
    message: expect.stringContaining('not below'),
  });
});
