// Work of one context at a time.
import { sql } from 'holdfast';
import { times } from '../runs.js';
import { expectSame, inTurn, part } from './rig.js';

/** Work that needs n parts, or n jobs with their usages and parts. */
const onParts = (work) => async (rig, n) => {
  const db = await rig.withParts(n);
  return () => work(db, n, rig);
};
const onJobs = (work) => async (rig, n) => {
  const db = await rig.withJobs(n);
  return () => work(db, n, rig);
};
const onNothing = (work) => async (rig, n) => {
  const db = await rig.open();
  return () => work(db, n, rig);
};
const inProcedure = (work) => (_, n, rig) => rig.run((b) => work(b, n));

export const RECORDS = [
  [
    'n creates, each awaited',
    300,
    onNothing((db, n) => inTurn(n, (at) => db.create('part', part(at)))),
  ],
  [
    'n creates at once',
    500,
    onNothing((db, n) => Promise.all(times(n, (at) => db.create('part', part(at))))),
  ],
  ['`createMany` of n', 2000, onNothing((db, n) => db.createMany('part', times(n, part)))],
  ['`updateMany` of n', 2000, onParts((db) => db.updateMany('part', {}, { stock: 1 }))],
  ['`deleteMany` of n', 1000, onParts((db) => db.deleteMany('part', {}))],
  [
    '`list` with n values for `in`',
    2000,
    onParts((db, n) => db.list('part', { where: { id: { in: times(n, (at) => at) } } })),
  ],
  [
    '500 reads by key and by index, among n',
    2000,
    onParts((db) =>
      inTurn(250, async (at) => {
        await db.get('part', at);
        await db.find('part', { where: { sku: `sku ${at}` } });
      }),
    ),
    1,
  ],
  [
    '200 searches for one of n',
    500,
    onJobs((db) => inTurn(200, (at) => db.list('job', { search: `pump${at}` }))),
    1,
  ],
  [
    '`updateMany` of n that a search finds',
    500,
    onJobs((db) => db.updateMany('job', { search: 'mend' }, { title: 'done' })),
  ],
  [
    '`include` of three relations for n',
    500,
    onJobs((db) =>
      db.list('job', { include: { parts: true, usages: { include: { part: true } } } }),
    ),
  ],
  [
    'A cascade to n children',
    1000,
    async (rig, n) => {
      const db = await rig.withJobs(1);
      await db.createMany(
        'usage',
        times(n, (at) => ({ id: at + 1, jobId: 0, partId: 0 })),
      );
      return () => db.delete('job', 0);
    },
  ],
  [
    'A cascade n levels deep',
    500,
    async (rig, n) => {
      const db = await rig.open();
      await db.createMany(
        'step',
        times(n, (at) => ({ id: at, previousId: at > 0 ? at - 1 : null })),
      );
      return () => db.delete('step', 0);
    },
  ],
  [
    'SQL text that updates n',
    1000,
    onParts((db) => db.execute(sql`UPDATE part SET stock = stock + 1`)),
  ],
  [
    '`executeBatch` of n upserts',
    300,
    onNothing((db, n) =>
      db.executeBatch(
        times(
          n,
          (at) =>
            sql`INSERT INTO part VALUES (${at}, ${String(at >> 1)}, 1) ON CONFLICT DO UPDATE SET stock = stock + 1`,
        ),
      ),
    ),
  ],
  [
    'n files stored, and then deleted',
    200,
    onNothing(async (db, n) => {
      await db.createMany(
        'photo',
        times(n, (at) => ({ id: at, file: new Blob([String(at)]) })),
      );
      await db.deleteMany('photo', {});
    }),
  ],
];

export const BLOCKS = [
  [
    '`forEach` that updates n',
    1000,
    onParts(
      inProcedure((b) =>
        b.forEach('part', (each, { id }) => each.update('part', id, { stock: 1 })),
      ),
    ),
  ],
  [
    'n updates of one record',
    1000,
    onParts(inProcedure((b, n) => inTurn(n, (at) => b.update('part', 0, { stock: at })))),
  ],
  [
    'n sub-transactions, half of them undone',
    1000,
    onNothing(
      inProcedure((b, n) =>
        inTurn(n, (at) =>
          b.transaction(async (sub) => {
            await sub.create('part', part(at));
            if (at % 2 === 1) sub.undo('leave');
          }),
        ),
      ),
    ),
  ],
  [
    'The same in a page',
    200,
    onNothing((db, n) =>
      db.transaction((tx) =>
        inTurn(n, async (at) => {
          const sub = await tx.begin();
          await sub.create('part', part(at));
          await (at % 2 === 1 ? sub.rollback() : sub.commit());
        }),
      ),
    ),
  ],
  [
    'A procedure of n transactions',
    300,
    onNothing((_, n, rig) => rig.batch((b) => inTurn(n, (at) => b.create('part', part(at))))),
  ],
  [
    'n rows of a temp table, written and read',
    1000,
    onNothing(
      inProcedure(async (b, n) => {
        await inTurn(n, (at) => b.create('scratch', { id: at, value: at }));
        await b.forEach('scratch', (each, { id }) => each.delete('scratch', id));
      }),
    ),
  ],
  [
    'n records changed and inspected',
    1000,
    onParts(
      inProcedure((b, n) =>
        inTurn(n, async (at) => b.inspect(await b.update('part', at, { stock: 1 }))),
      ),
    ),
  ],
  [
    'n cursors left open, each with a write',
    200,
    onParts(
      inProcedure((b, n) =>
        inTurn(n, async (at) => {
          const cursor = await b.cursor('part', { where: { id: at } });
          await b.update('part', (await cursor.first()).id, { stock: 1 });
        }),
      ),
    ),
  ],
];

/** Work on n parts, of which a find trigger hides all but the last. */
const onHidden = (work) => async (rig, n) => {
  const find = (b, { id }) => {
    if (id < n - 1) b.consume();
  };
  const db = await rig.withJobs(n, { triggers: { part: { find } } });
  return () => work(db, n, rig);
};

export const HIDDEN_ROWS = [
  [
    '`findFirst` past n hidden rows',
    500,
    onHidden(async (db, n) => expectSame((await db.findFirst('part')).id, n - 1)),
  ],
  [
    '`find` with a lock, sorted with no index',
    300,
    onHidden(async (db, n) =>
      expectSame((await db.find('part', { orderBy: { stock: 'asc' }, lock: 'share' })).id, n - 1),
    ),
  ],
  [
    '`list`, `exists` and `include` over them',
    500,
    onHidden(async (db, n) => {
      await db.list('part', { limit: n });
      await db.exists('part');
      await db.list('job', { include: { parts: true } });
    }),
  ],
  [
    '`forEach`, `forFirst` and a cursor over them',
    500,
    onHidden(
      inProcedure(async (b) => {
        await b.forEach('part', () => {});
        await b.forFirst('part', () => {});
        await (await b.cursor('part')).first();
      }),
    ),
  ],
];
