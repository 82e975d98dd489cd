import { describe, expect, test } from 'vitest';
import { backup, restore } from '../../../../transfer/src/whole-database.js';
import { openBank } from '../../../testing/bank-app.js';
import { failureOf } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { quotaError, watchedStore } from '../../../testing/watched-store.js';
import { defineSchema, sql, t, table } from '../../index.js';
import { nextTask } from '../../timing/timers.js';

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

test('a long loop lets go of its records, but keeps those in hand and knows what it has read', async () => {
  const { db, inBlock } = await openTables(
    defineSchema({ version: 1, tables: { row: table({ id: t.integer(), n: t.integer() }) } }),
  );
  await db.createMany(
    'row',
    Array.from({ length: 17_000 }, (_, id) => ({ id, n: 0 })),
  );
  await inBlock(async (b) => {
    const inHand = await b.get('row', 0);
    const dropped = new WeakRef(await b.get('row', 1));
    await b.forEach('row', () => {});
    await nextTask();
    gc!();
    expect(dropped.deref()).toBeUndefined();
    expect(await b.update('row', 0, { n: 1 })).toBe(inHand);
    await db.update('row', 1, { n: 1 });
    expect((await failureOf(b.update('row', 1, { n: 2 }))).code).toBe('STALE_RECORD');
  });
});

describe('a call that handles the STOP and goes on', () => {
  test("cannot write on top of another's commit that was lost", async () => {
    const { store, hold } = watchedStore();
    const { db, batch, reopen } = await openBank({}, store);
    const write = hold();
    const lost = failureOf(db.create('account', { id: 'lost' }));
    await write.reached;
    const call = batch(async (b) => {
      await b.transaction({ onStop: 'leave' }, async (tx) => {
        await tx.update('account', 'lost', { balance: 1 });
        write.fail(quotaError());
        await tx.pause(Infinity);
      });
      await b.update('account', 'lost', { balance: 2 });
    }).catch((error: unknown) => error);
    const outcomes = await Promise.all([lost, call]);
    expect(await (await reopen()).db.count('account')).toBe(3);
    expect(outcomes).toMatchObject([{ code: 'QUOTA_EXCEEDED' }, { code: 'STALE_RECORD' }]);
  });

  test('can make its own lost commit again', async () => {
    const { store, hold } = watchedStore();
    const { batch, balances } = await openBank({}, store);
    hold().fail(quotaError());
    await batch((b) =>
      b.transaction({ onStop: 'retry' }, (tx) =>
        tx.update('account', 'a', { balance: tx.isRetry() ? 2 : 1 }),
      ),
    );
    expect(await balances()).toEqual([2, 100, 100]);
  });

  test('cannot write what it read before a restore', async () => {
    const { db, batch, reopen } = await openBank();
    const file = await backup(db);
    await db.create('account', { id: 'later' });
    const outcome = await batch(async (b) => {
      await b.get('account', 'later');
      await b.do({ onStop: 'leave' }, () => restore(db, file));
      await b.update('account', 'later', { balance: 1 });
    }).catch((error: unknown) => error);
    expect(await (await reopen()).db.count('account')).toBe(3);
    expect(outcome).toMatchObject({ code: 'STOPPED' });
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
