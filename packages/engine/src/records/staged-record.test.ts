import { expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { defineSchema, t, table } from '../index.js';

const part = table(
  { sku: t.text(), name: t.text(), note: t.text().nullable() },
  { unique: [['sku']] },
);
const memo = table({ text: t.text() });
const open = () => openTables(defineSchema({ version: 1, tables: { part, memo } }));

test('a staged record is written once an index and all mandatory fields are assigned', async () => {
  await (
    await open()
  ).inBlock(async (b) => {
    const staged = b.build('part');
    await staged.set({ sku: 'a' });
    expect(b.inspect(staged)).toMatchObject({ state: 'new', unvalidated: ['sku', 'name'] });
    expect(await b.count('part')).toBe(0);
    await staged.set({ name: 'Bolt' });
    await staged.set({ note: 'later' });
    expect(await b.find('part', { where: { note: 'later' } })).toBe(staged.record);
    expect(b.inspect(staged).unvalidated).toEqual([]);
  });
});

test('validate, release, flush and the end of the block each write a staged record', async () => {
  const { db, inBlock } = await open();
  await inBlock(async (b) => {
    const [first, second] = ['1', '2', '3'].map((text) => b.build('memo', { text }));
    await first!.validate();
    expect(await b.count('memo')).toBe(1);
    await b.release(second!);
    expect(await b.count('memo')).toBe(2);
    await b.flush();
    expect(await b.count('memo')).toBe(3);
    await b.build('memo').set({ text: '4' });
    expect(await b.count('memo')).toBe(3);
  });
  expect(await db.count('memo')).toBe(4);
});

test('a record that is incomplete at the end fails its block', async () => {
  const { db, inBlock } = await open();
  const call = inBlock(async (b) => {
    await b.create('memo', { text: 'lost' });
    b.build('part', { sku: 'a' });
  });
  expect(await failureOf(call)).toMatchObject({ code: 'VALIDATION', field: 'name' });
  expect(await db.count('memo')).toBe(0);
});

test('a step that fails or is undone leaves the record as it was', async () => {
  const { db, inBlock } = await open();
  await db.create('part', { sku: 'taken', name: 'Nut' });
  await inBlock(async (b) => {
    const staged = b.build('part', { name: 'Bolt' });
    expect((await failureOf(staged.set({ sku: 'taken' }))).code).toBe('UNIQUE');
    await b.transaction(async (tx) => {
      await staged.set({ sku: 'undone' });
      tx.undo('leave');
    });
    expect([staged.values, staged.record]).toEqual([{ name: 'Bolt' }, undefined]);
    await staged.set({ sku: 'free' });
  });
  expect((await db.list('part')).map(({ sku }) => sku)).toEqual(['taken', 'free']);
});

test('a staged record ends with its block, unwritten if that is undone', async () => {
  const { db, inBlock } = await open();
  await inBlock((b) => b.transaction((tx) => (tx.build('memo', { text: 'x' }), tx.undo('leave'))));
  const call = inBlock(async (b) => {
    const staged = await b.transaction((tx) => tx.build('memo', { text: 'x' }));
    await staged.set({ text: 'y' });
  });
  expect((await failureOf(call)).code).toBe('BLOCK_ENDED');
  expect(await db.count('memo')).toBe(0);
});
