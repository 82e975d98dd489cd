// Work on what has been committed: drafts, history, listeners and the database as a whole.
import { syncOf, syncWith } from 'holdfast/sync';
import {
  backup,
  exportCsv,
  exportJson,
  exportSqlite,
  importCsv,
  importJson,
  importSqlite,
  restore,
} from 'holdfast/transfer';
import { times } from '../runs.js';
import { expectSame, inTurn, nextSchema, note, part } from './rig.js';

const firstValueOf = (live) => new Promise((resolve) => live.subscribe(resolve));

async function withCommits(rig, n, options) {
  const db = await rig.withParts(1, options);
  await inTurn(n, (at) => db.update('part', 0, { stock: at + 1 }));
  return db;
}

export const EDITING = [
  [
    'n drafts of one record, each saved',
    200,
    async (rig, n) => {
      const db = await rig.withParts(1);
      return () =>
        inTurn(n, async (at) => {
          const draft = await db.draft('part', 0);
          draft.set({ stock: at + 1 });
          await draft.save();
        });
    },
  ],
  [
    'A draft with n links',
    200,
    async (rig, n) => {
      const db = await rig.withParts(n);
      await db.create('job', { id: 0, title: 'mend' });
      return async () => {
        const draft = await db.draft('job', 0);
        for (let at = 0; at < n; at++) draft.link('parts', at);
        await draft.save();
      };
    },
  ],
  [
    'The history of a record with n commits',
    200,
    async (rig, n) => {
      const db = await withCommits(rig, n);
      return async () => expectSame((await db.history('part', 0, { limit: n })).length, n);
    },
  ],
  [
    'Reverting a commit of n changes',
    500,
    async (rig, n) => {
      const db = await rig.withParts(n);
      await db.updateMany('part', {}, { stock: 1 });
      const [{ seq }] = await db.history({ limit: 1 });
      return () => db.revert(seq);
    },
  ],
  [
    'The same with n collisions, each with its own choice',
    300,
    async (rig, n) => {
      const db = await rig.withParts(n);
      await db.updateMany('part', {}, { stock: 1 });
      const [{ seq }] = await db.history({ limit: 1 });
      await db.updateMany('part', {}, { stock: 2 });
      const { collisions } = await db.revert(seq).catch((error) => error);
      return () => db.revert(seq, { resolve: collisions.map((it) => ({ ...it, choice: 'mine' })) });
    },
  ],
  [
    'Reverting n commits, one by one',
    100,
    async (rig, n) => {
      const db = await withCommits(rig, n);
      const commits = await db.history({ limit: n });
      return () => inTurn(n, (at) => db.revert(commits[at].seq));
    },
  ],
  [
    'n live queries start, and hear of a commit',
    300,
    async (rig, n) => {
      const db = await rig.withParts(n);
      return async () => {
        const lives = times(n, (id) => db.live('part', { where: { id } }));
        await Promise.all(lives.map(firstValueOf));
        const changes = lives.map(
          (live) => new Promise((resolve) => live.subscribe(([row]) => row.stock > 0 && resolve())),
        );
        await Promise.all([db.updateMany('part', {}, { stock: 1 }), ...changes]);
      };
    },
  ],
  [
    'A listener hears n commits after a pause',
    300,
    async (rig, n) => {
      const db = await rig.open();
      db.bus.subscribe(() => {});
      return async () => {
        db.bus.pause();
        await inTurn(n, (at) => db.create('note', note(at)));
        db.bus.resume();
        await db.bus.drain();
      };
    },
  ],
  [
    'n listeners, each to one of n changed records',
    300,
    async (rig, n) => {
      const db = await rig.withParts(n);
      let heard = 0;
      times(n, (id) => db.bus.subscribe(() => (heard += 1), { table: 'part', id }));
      await rig.received();
      return async () => {
        await db.updateMany('part', {}, { stock: 1 });
        await db.bus.drain();
        expectSame(heard, n);
      };
    },
  ],
];

/** Ten checkpoints, each of one changed row. */
const smallCheckpoints = (rig) => () =>
  inTurn(10, async (at) => {
    await rig.db.update('part', 0, { stock: at + 1 });
    await rig.checkpoint();
  });

/** n parts and n long notes, all in a checkpoint. The notes give the file its size. */
async function withCheckpoint(rig, n) {
  const db = await rig.withParts(n, { history: { transactions: 0 } });
  await db.createMany(
    'note',
    times(n, (at) => ({ id: at, text: 'x'.repeat(1000) })),
  );
  await rig.checkpoint();
  return db;
}

const transfer = (write, read) => async (rig, n) => {
  const db = await rig.withParts(n);
  return async () => {
    const file = await write(db);
    await db.deleteMany('part', {});
    await read(db, file);
    expectSame(await db.count('part'), n);
  };
};

const offline = { sync: syncWith({ isolation: 'serializable' }) };
const takeOne = async (b) =>
  b.update('part', 0, { stock: (await b.get('part', 0, { lock: 'exclusive' })).stock - 1 });

export const WHOLE_DATABASE = [
  [
    'A checkpoint of n new rows',
    2000,
    async (rig, n) => {
      await rig.withParts(n);
      return () => rig.checkpoint();
    },
  ],
  [
    'Ten checkpoints of one row among n',
    1000,
    async (rig, n) => {
      await withCheckpoint(rig, n);
      return smallCheckpoints(rig);
    },
    1,
  ],
  [
    'The same after a migration',
    1000,
    async (rig, n) => {
      await withCheckpoint(rig, n);
      await rig.open({ schema: nextSchema });
      return smallCheckpoints(rig);
    },
    1,
  ],
  [
    'A migration of n rows',
    1000,
    async (rig, n) => {
      await withCheckpoint(rig, n);
      return () => rig.open({ schema: nextSchema });
    },
  ],
  [
    'Opening n rows',
    1000,
    async (rig, n) => {
      await withCheckpoint(rig, n);
      return () => rig.open();
    },
  ],
  [
    'Opening after n commits',
    200,
    async (rig, n) => {
      await withCommits(rig, n);
      return () => rig.open();
    },
  ],
  [
    'Backup and restore of n rows',
    1000,
    async (rig, n) => {
      const db = await withCheckpoint(rig, n);
      return async () => restore(db, await backup(db));
    },
  ],
  [
    'n rows through CSV',
    500,
    transfer(
      (db) => exportCsv(db, 'part'),
      (db, file) => importCsv(db, 'part', file),
    ),
  ],
  [
    'n rows through JSON',
    500,
    transfer(
      (db) => exportJson(db, 'part'),
      (db, file) => importJson(db, 'part', file),
    ),
  ],
  ['n rows through a SQLite file', 500, transfer(exportSqlite, importSqlite)],
  [
    "n calls enter sync's ledger",
    200,
    async (rig, n) => {
      await rig.withParts(1, offline);
      return () => inTurn(n, () => rig.run(takeOne));
    },
  ],
  [
    'The same, all waiting for one record',
    300,
    async (rig, n) => {
      const holder = await (await rig.withParts(1, offline)).begin();
      await holder.get('part', 0, { lock: 'exclusive' });
      return async () => {
        const calls = times(n, () => rig.run(takeOne));
        await rig.received();
        await Promise.all([holder.commit(), ...calls]);
      };
    },
  ],
  [
    'One call with n reads and writes enters it',
    500,
    async (rig, n) => {
      await rig.withParts(n, offline);
      return () =>
        rig.run((b) =>
          inTurn(n, async (at) => {
            const { id } = await b.find('part', { where: { sku: part(at).sku } });
            await b.update('part', id, { stock: 1 });
          }),
        );
    },
  ],
  [
    'Opening a ledger of n commits',
    200,
    async (rig, n) => {
      await withCommits(rig, n, offline);
      return async () => firstValueOf(syncOf(await rig.open(offline)).status);
    },
  ],
];
