import { describe, expect, test, vi } from 'vitest';
import { failureOf, gate } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { type Block, defineSchema, sql, t, table } from '../../index.js';
import { Connection } from '../../sqlite/connection.js';

const schema = defineSchema({ version: 1, tables: { item: table({ id: t.integer() }) } });
const ids = (length: number) => Array.from({ length }, (_, id) => id);

async function openItems(length: number, hides: (id: number, b: Block<typeof schema>) => unknown) {
  const fired: number[] = [];
  const opened = await openTables(schema, {
    triggers: {
      item: {
        async find(b, { id }) {
          fired.push(id);
          if (await hides(id, b)) b.consume();
        },
      },
    },
  });
  await opened.db.createMany(
    'item',
    ids(length).map((id) => ({ id })),
  );
  return { ...opened, fired };
}

test.each([0, 1, 3, 4, 15, 16, 17, 300])(
  'findFirst fires for and locks the %i hidden rows and the next, and no other',
  async (hidden) => {
    const { db, fired } = await openItems(400, (id) => id < hidden);
    const tx = await db.begin();
    expect(await tx.findFirst('item', { lock: 'share' })).toEqual({ id: hidden });
    expect(fired).toEqual(ids(hidden + 1));
    expect((await tx.locks()).map(({ id }) => id)).toEqual(ids(hidden + 1));
  },
);

test('passing 2,000 hidden rows takes a few queries', async () => {
  const { db } = await openItems(2001, (id) => id < 2000);
  const queries = vi.spyOn(Connection.prototype, 'each');
  expect(await db.findFirst('item')).toEqual({ id: 2000 });
  expect(queries.mock.calls.length).toBeLessThan(40);
});

test('find counts only the visible matches, however far apart they are', async () => {
  const { db } = await openItems(100, (id) => id !== 7 && id !== 90);
  expect((await failureOf(db.find('item', {}))).code).toBe('AMBIGUOUS');
  expect(await db.find('item', { where: { id: { lt: 90 } } })).toEqual({ id: 7 });
  expect(await db.find('item', { where: { id: { between: [8, 89] } } })).toBeUndefined();
});

test('no row is skipped when the trigger deletes those that it hides', async () => {
  const { inBlock, fired } = await openItems(
    50,
    (id, b) => id < 21 && b.delete('item', id).then(() => true),
  );
  expect(await inBlock((b) => b.findFirst('item'))).toEqual({ id: 21 });
  expect(fired).toEqual(ids(22));
});

describe('when the matches change after hidden rows were passed', () => {
  const jobs = defineSchema({
    version: 1,
    tables: { job: table({ id: t.integer(), rank: t.integer() }) },
  });

  /** The jobs 0 to 2 are hidden, and each job's rank is its id. */
  async function openJobs(onHidden?: (id: number) => unknown) {
    const firstWait = gate();
    const wait = () => {
      firstWait.open();
      return Infinity;
    };
    const { db } = await openTables(jobs, {
      lockPolicy: { wait },
      triggers: {
        job: {
          async find(b, { id }) {
            if (id > 2) return;
            await onHidden?.(id);
            b.consume();
          },
        },
      },
    });
    await db.createMany(
      'job',
      ids(5).map((id) => ({ id, rank: id })),
    );
    return { db, firstWait };
  }

  const swapRanks = sql`UPDATE job SET rank = 7 - rank WHERE id > 2`;
  const inOrder = { orderBy: { rank: 'asc' } } as const;
  const upToThird = { where: { rank: { lte: 3 } } };

  test.each([
    ['findFirst', inOrder],
    ['find', upToThird],
  ] as const)('%s queries again after a lock wait', async (call, query) => {
    const { db, firstWait } = await openJobs();
    const tx = await db.begin();
    await tx.execute(swapRanks);
    const found = db[call]('job', { ...query, lock: 'share' });
    await firstWait.opened;
    await tx.commit();
    expect(await found).toEqual({ id: 4, rank: 3 });
  });

  test('find sees the row that replaced a match while a trigger waited', async () => {
    const { db } = await openJobs((id): unknown => id === 2 && db.execute(swapRanks));
    expect(await db.find('job', upToThird)).toEqual({ id: 4, rank: 3 });
  });
});
