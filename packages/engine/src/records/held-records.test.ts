import { expect, test } from 'vitest';
import { defineSchema, sql, t, table } from '../index.js';
import { failureOf } from '../testing/open-for-test.js';
import { openTables } from '../testing/open-tables.js';

const schema = defineSchema({
  version: 1,
  tables: {
    line: table(
      {
        sku: t.text(),
        qty: t.integer().default(1),
        note: t.text().nullable(),
        specs: t.json<{ sizes: number[] }>().default({ sizes: [] }),
      },
      { indexes: [['qty'], ['sku']] },
    ).computed('double', ['qty'], ({ qty }) => qty * 2),
    archive: table({ sku: t.text(), qty: t.integer(), reason: t.text() }),
  },
});

async function openLine() {
  const opened = await openTables(schema);
  await opened.db.create('line', { id: 'a', sku: 'bolt' });
  return opened;
}

test('one row is one object, which shows each write and each undo', async () => {
  const { inBlock } = await openLine();
  await inBlock(async (b) => {
    const line = await b.get('line', 'a');
    expect((await b.list('line'))[0]).toBe(line);
    expect(await b.update('line', 'a', { qty: 2 })).toBe(line);
    await b.transaction(async (tx) => {
      await tx.execute(sql`UPDATE line SET qty = 5`);
      expect(line).toMatchObject({ qty: 5, double: 10 });
      await tx.delete('line', 'a');
      tx.undo('leave');
    });
    expect(line).toMatchObject({ qty: 2, double: 4 });
    expect(await b.get('line', 'a')).toBe(line);
  });
});

test('a record is read-only, in depth', async () => {
  const { inBlock } = await openLine();
  await inBlock(async (b) => {
    const line = await b.get('line', 'a');
    expect(() => Object.assign(line, { qty: 2 })).toThrow(TypeError);
    expect(() => Object.assign(line, { extra: 2 })).toThrow(TypeError);
    expect(() => line.specs.sizes.push(1)).toThrow(TypeError);
    await b.update('line', 'a', { specs: { sizes: [7] } });
    expect(() => line.specs.sizes.push(1)).toThrow(TypeError);
    expect(b.variable({ line }).value.line).toBe(line);
  });
});

test('inspect tells what the transaction has done to a record', async () => {
  const { inBlock } = await openLine();
  await inBlock(async (b) => {
    const line = await b.get('line', 'a');
    expect(b.inspect(line)).toMatchObject({ state: 'unchanged', version: 0, nulls: ['note'] });
    await b.update('line', 'a', { qty: 2 });
    await b.update('line', 'a', { qty: 3, note: 'x', sku: 'bolt' });
    expect(b.inspect(line)).toEqual({
      table: 'line',
      state: 'changed',
      version: 2,
      touched: ['qty', 'note'],
      nulls: [],
      old: { qty: 1, note: null },
      new: { qty: 3, note: 'x' },
      touchedIndexes: [['qty']],
      unvalidated: [],
    });
    await b.transaction(async (tx) => {
      await tx.delete('line', 'a');
      expect(tx.inspect(line).state).toBe('deleted');
      tx.undo('leave');
    });
    expect(b.inspect(line).state).toBe('changed');
    expect(b.inspect(await b.create('line', { sku: 'nut' }))).toMatchObject({
      state: 'new',
      old: {},
    });
  });
});

test('a record that another has changed is stale until it is refreshed', async () => {
  const { db, inBlock } = await openLine();
  await inBlock(async (b) => {
    const line = await b.get('line', 'a');
    await db.update('line', 'a', { qty: 9 });
    expect([b.inspect(line).state, line.qty]).toEqual(['stale', 1]);
    expect([await b.refresh(line), await b.refresh(line)]).toEqual([true, false]);
    expect([b.inspect(line).state, line.qty]).toEqual(['unchanged', 9]);
  });
});

test('inspect refuses a copy of a record', async () => {
  const { inBlock } = await openLine();
  const call = inBlock(async (b) => b.inspect({ ...(await b.get('line', 'a')) }));
  expect((await failureOf(call)).code).toBe('MISUSE');
});

test('copy takes the fields of the same name, and makes a new id', async () => {
  const { inBlock } = await openLine();
  await inBlock(async (b) => {
    const line = await b.get('line', 'a');
    const { id, ...copied } = await b.copy(line, 'archive', { reason: 'sold' });
    expect(id).not.toBe('a');
    expect(copied).toEqual({ sku: 'bolt', qty: 1, reason: 'sold' });
    expect(await failureOf(b.copy(line, 'archive'))).toMatchObject({ field: 'reason' });
  });
});

test('a computed field is carried by records, ignored in writes and refused in filters', async () => {
  const { db } = await openLine();
  const line = await db.get('line', 'a');
  expect(await db.update('line', 'a', { ...line, qty: 4 })).toMatchObject({ double: 8 });
  const error = await failureOf(db.list('line', { where: { double: 8 } as never }));
  expect(error.message).toContain('line.double is computed');
});
