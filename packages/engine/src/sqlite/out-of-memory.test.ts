import { describe, expect, test, vi } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { defineSchema, sql, t, table } from '../index.js';
import { Connection } from './connection.js';

const schema = defineSchema({
  version: 1,
  tables: { item: table({ id: t.integer() }), note: table({ id: t.integer() }) },
});

describe.each([
  { place: 'beside an open transaction', isForked: false },
  { place: 'in a fork', isForked: true },
])('after a query has run out of memory $place', ({ isForked }) => {
  /** SQLite has rolled back by itself, and the transaction has item 1. */
  async function afterFailure() {
    const { db, engine } = await openTables(schema);
    await db.create('note', { id: 0 });
    const tx = await db.begin();
    await tx.create('item', { id: 1 });
    if (isForked) {
      const fork = vi.spyOn(Connection.prototype, 'fork');
      while (fork.mock.calls.length === 0) await Promise.all([db.count('item'), tx.count('item')]);
    }

    // Memory that is reserved but never written costs the machine nothing.
    const { api } = engine.data.heap;
    const taken: number[] = [];
    for (let block = api._malloc(2e8); block !== 0; block = api._malloc(2e8)) taken.push(block);
    const huge = sql`SELECT length(randomblob(9e8 + id)) FROM note`;
    const { message } = await failureOf((isForked ? tx : db).query(huge));
    for (const block of taken) api._free(block);
    expect(message).toContain('out of memory');
    return { db, tx };
  }

  test('the transaction sees all its changes, and a rollback leaves none', async () => {
    const { db, tx } = await afterFailure();
    await tx.create('item', { id: 2 });
    expect(await tx.list('item')).toEqual([{ id: 1 }, { id: 2 }]);
    await tx.rollback();
    expect(await db.list('item')).toEqual([]);
  });

  test('the transaction can commit', async () => {
    const { db, tx } = await afterFailure();
    await tx.commit();
    expect(await db.list('item')).toEqual([{ id: 1 }]);
  });
});
