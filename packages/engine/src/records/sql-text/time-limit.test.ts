import { expect, test } from 'vitest';
import { failureOf, openForTest } from '../../../testing/open-for-test.js';
import { type Block, defineApp, defineSchema, sql, t, table } from '../../index.js';

const schema = defineSchema({
  version: 1,
  tables: { part: table({ id: t.integer(), stock: t.integer().default(0) }) },
});
type B = Block<typeof schema>;

const FOR_EVER = sql`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)`;
const LONG = sql`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 200000) SELECT count(*) FROM n`;
const endless = {
  read: (b: Pick<B, 'query'>) => b.query(sql`${FOR_EVER} SELECT count(*) FROM n, part`),
  // It has written one row when it gets stuck.
  write: (b: Pick<B, 'execute'>) =>
    b.execute(sql`${FOR_EVER} INSERT INTO part (id) SELECT 100 + i FROM n WHERE i = 1`),
};

async function open(body: (b: B) => unknown) {
  const opened = await openForTest(defineApp({ schema, procedures: { body } }));
  await opened.db.create('part', { id: 1 });
  return opened;
}

const idsOf = (parts: { id: number }[]) => parts.map(({ id }) => id);

for (const [kind, statement] of Object.entries(endless)) {
  test.each([Infinity, -1])(
    `stopAfter ends an endless ${kind}, and onStop keeps the rest, at a fork cost of %d`,
    async (forkCost) => {
      const { db, engine, reopen } = await open(async (b) => {
        await b.create('part', { id: 2 });
        await b.do({ stopAfter: 30, onStop: 'leave' }, async (inner) => {
          await inner.create('part', { id: 3 });
          // A catch must not be able to swallow the STOP.
          await statement(inner).catch(() => {});
          await inner.create('part', { id: 4 });
        });
        await b.create('part', { id: 5 });
        return [await b.queryValue(LONG), idsOf(await b.list('part'))];
      });
      engine.data.shared.forkCost = forkCost * 1000;
      const other = await db.begin();
      await other.create('part', { id: 6 });
      expect(await db.call.body()).toEqual([200_000, [1, 2, 5]]);
      await other.commit();
      expect(idsOf(await (await reopen()).db.list('part'))).toEqual([1, 2, 5, 6]);
    },
  );

  test(`stopAfter ends an endless ${kind} in a page's transaction`, async () => {
    const { db } = await open(() => {});
    const failure = await failureOf(
      db.transaction({ stopAfter: 200 }, async (tx) => {
        await tx.create('part', { id: 2 });
        await tx.transaction({ stopAfter: 60_000 }, (sub) => statement(sub));
      }),
    );
    expect(failure).toMatchObject({ code: 'STOPPED', message: expect.stringContaining('200 ms') });
    expect(idsOf(await db.list('part'))).toEqual([1]);
  });
}

test('an outer stopAfter does not interrupt a statement in finally', async () => {
  let counted: unknown;
  const { db } = await open((b) =>
    b.do({ stopAfter: 20 }, (outer) =>
      outer.do({ finally: async (f) => void (counted = await f.queryValue(LONG)) }, (inner) =>
        inner.pause(60_000),
      ),
    ),
  );
  expect((await failureOf(db.call.body())).code).toBe('STOPPED');
  expect(counted).toBe(200_000);
});

test('an interrupted read is among the slow queries', async () => {
  const { db } = await openForTest(defineApp({ schema, slowQueries: { warning: 0, report() {} } }));
  await db.create('part', { id: 1 });
  await failureOf(db.transaction({ stopAfter: 200 }, (tx) => endless.read(tx)));
  expect((await db.monitor.slowQueries()).at(-1)!.sql).toContain('RECURSIVE');
});
