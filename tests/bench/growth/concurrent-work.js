// Work of several contexts at once.
import { sql } from 'holdfast';
import { times } from '../runs.js';
import { expectSame, inTurn, note, part } from './rig.js';

const share = { lock: 'share' };
const exclusive = { lock: 'exclusive' };
const raise = { stock: { increment: 1 } };

/** n calls start while a transaction has part 0 locked. It commits once all of them wait. */
const queued = (call) => async (rig, n) => {
  const db = await rig.withParts(n + 1);
  const holder = await db.begin();
  await holder.get('part', 0, exclusive);
  return async () => {
    const calls = times(n, (at) => call(db, at, rig));
    await rig.received();
    await Promise.all([holder.commit(), ...calls]);
  };
};

/** n transactions that each hold a lock. */
async function holders(db, n, keyOf, lock) {
  const all = await Promise.all(times(n, () => db.begin()));
  await Promise.all(all.map((tx, at) => tx.get('part', keyOf(at), lock)));
  return all;
}

const failureOf = (call) => call.catch(({ code }) => code);

export const CONTENTION = [
  ['n updates wait for one record', 400, queued((db) => db.update('part', 0, raise))],
  [
    'n readers and writers wait for it by turns',
    400,
    queued((db, at) => (at % 2 ? db.get('part', 0, share) : db.update('part', 0, raise))),
  ],
  [
    'n calls of `updateMany` wait for it',
    300,
    queued((db) => db.updateMany('part', { where: { id: 0 } }, raise)),
  ],
  [
    'n procedures change a record each, then wait for it',
    300,
    queued((_, at, rig) =>
      rig.run(async (b) => {
        await b.get('part', at + 1);
        await b.update('part', at + 1, raise);
        await b.get('part', 0, exclusive);
        await b.update('part', 0, raise);
      }),
    ),
  ],
  [
    'n waits time out',
    400,
    async (rig, n) => {
      const db = await rig.withParts(1);
      await holders(db, 1, () => 0, exclusive);
      return () =>
        Promise.all(times(n, () => failureOf(db.get('part', 0, { ...share, wait: 20 }))));
    },
  ],
  [
    'n waits are aborted',
    400,
    async (rig, n) => {
      const db = await rig.withParts(1);
      await holders(db, 1, () => 0, exclusive);
      return async () => {
        const aborts = times(n, () => new AbortController());
        const calls = aborts.map(({ signal }) => failureOf(db.with({ signal }).delete('part', 0)));
        await rig.received();
        for (const abort of aborts.toReversed()) abort.abort();
        await Promise.all(calls);
      };
    },
  ],
  [
    'n waits are aborted by one signal',
    400,
    async (rig, n) => {
      const db = await rig.withParts(1);
      await holders(db, 1, () => 0, exclusive);
      return async () => {
        const abort = new AbortController();
        const calls = times(n, () =>
          failureOf(db.with({ signal: abort.signal }).delete('part', 0)),
        );
        await rig.received();
        abort.abort();
        await Promise.all(calls);
      };
    },
  ],
  [
    'n writers wait for n readers',
    300,
    async (rig, n) => {
      const db = await rig.withParts(1);
      const readers = await holders(db, n, () => 0, share);
      return () =>
        Promise.all([
          ...times(n, () => db.update('part', 0, raise)),
          ...readers.map((tx) => tx.commit()),
        ]);
    },
  ],
  [
    'n readers upgrade, and all but one deadlock',
    300,
    async (rig, n) => {
      const readers = await holders(await rig.withParts(1), n, () => 0, share);
      return () =>
        Promise.all(readers.toReversed().map((tx) => failureOf(tx.update('part', 0, raise))));
    },
  ],
  [
    'A deadlock of n transactions',
    300,
    async (rig, n) => {
      const ring = await holders(await rig.withParts(n), n, (at) => at, exclusive);
      return () =>
        Promise.all(
          ring.map((tx, at) =>
            failureOf(tx.get('part', (at + n - 1) % n, share).then(() => tx.commit())),
          ),
        );
    },
  ],
  [
    'n locks taken, and released one by one',
    500,
    async (rig, n) => {
      await rig.withParts(n);
      return () =>
        rig.batch(async (b) => {
          for (const record of await b.list('part', share)) await b.release(record);
        });
    },
  ],
  [
    'The monitor lists n waits',
    300,
    async (rig, n) => {
      const db = await rig.withParts(1);
      await holders(db, 1, () => 0, exclusive);
      times(n, () => failureOf(db.delete('part', 0)));
      await rig.received();
      return async () => {
        let stop;
        await new Promise((resolve) => (stop = db.monitor.activity.subscribe(resolve)));
        stop();
      };
    },
  ],
];

/** A page's transaction of n steps, with another call after each. */
const alternating =
  (other, step = (tx, at) => tx.create('part', part(at))) =>
  async (rig, n) => {
    const db = await rig.open();
    return () =>
      db.transaction((tx) =>
        inTurn(n, async (at) => {
          await step(tx, at);
          await other(db, at);
        }),
      );
  };

async function findThenCreate(tx, at) {
  await tx.find('part', { where: { sku: `sku ${at}` } });
  await tx.create('part', part(at));
}

export const INTERLEAVING = [
  [
    'n steps, between writes to another table',
    300,
    alternating((db, at) => db.create('note', note(at))),
  ],
  [
    'n steps, between writes to the same table',
    300,
    alternating((db, at) => db.create('part', part(-1 - at))),
  ],
  [
    'n steps that query, between queries of the same table',
    300,
    alternating(async (db) => expectSame(await db.count('part'), 0), findThenCreate),
  ],
  [
    'n steps of SQL text, between those of others',
    200,
    alternating(
      (db, at) => db.execute(sql`INSERT INTO part VALUES (${-1 - at}, ${`other ${at}`}, 0)`),
      (tx, at) => tx.execute(sql`INSERT INTO part VALUES (${at}, ${`own ${at}`}, 0)`),
    ),
  ],
  [
    'Ten transactions of n steps, by turns',
    100,
    async (rig, n) => {
      const db = await rig.open();
      return () =>
        Promise.all(
          times(10, (own) =>
            db.transaction((tx) => inTurn(n, (at) => findThenCreate(tx, own * n + at))),
          ),
        );
    },
  ],
  [
    'A procedure of n steps, between writes',
    300,
    async (rig, n) => {
      const db = await rig.open();
      return () =>
        rig.run((b) =>
          inTurn(n, async (at) => {
            await findThenCreate(b, at);
            await db.create('part', part(-1 - at));
          }),
        );
    },
  ],
  [
    'n procedures await a promise of their own',
    100,
    async (rig, n) => {
      const db = await rig.open();
      return async () => {
        const resumes = [];
        const calls = times(n, (at) =>
          rig.run(async (b) => {
            await new Promise((resolve) => resumes.push(resolve));
            await b.create('note', note(at));
          }),
        );
        await rig.received();
        await inTurn(n, (at) => {
          resumes[at]();
          return db.exists('note');
        });
        await Promise.all(calls);
      };
    },
  ],
  [
    '300 writes beside an idle transaction of n rows',
    3000,
    async (rig, n) => {
      const db = await rig.open();
      const tx = await db.begin();
      await tx.createMany('part', times(n, part));
      await db.create('note', note(-1));
      await tx.create('part', part(n));
      return () => inTurn(300, (at) => db.create('note', note(at), { wait: 0 }));
    },
    1,
  ],
  [
    '300 writes beside n idle transactions',
    300,
    async (rig, n) => {
      const db = await rig.withParts(n);
      await holders(db, n, (at) => at, share);
      return () => inTurn(300, (at) => db.create('part', part(n + at)));
    },
    1,
  ],
];
