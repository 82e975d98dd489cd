import { expose, wrap } from 'comlink';
import { SQL } from '../items.js';

/** In a page: a peer that runs in a worker, reached through Comlink as Holdfast is. */
export async function openWorker(worker, variant) {
  const remote = wrap(worker);
  await remote.open(variant);
  const names = ['insert', 'add', 'get', 'restock', 'byCategory', 'totals'];
  return {
    ...Object.fromEntries(names.map((name) => [name, remote[name]])),
    close: () => remote.close().then(() => worker.terminate()),
  };
}

/**
 * In a worker: the workload on an SQL engine. `connect` gives `query(sql, values)`, which should keep its
 * statements prepared, and may give `insert` for a better bulk path and `save` for what a commit needs.
 */
export function serveSql(connect) {
  let db;
  let queue = Promise.resolve();
  // One connection runs one statement at a time.
  const inTurn =
    (work) =>
    (...args) =>
      (queue = queue.then(() => work(...args)));
  const write = (work) =>
    inTurn(async (...args) => {
      const result = await work(...args);
      await db.save?.();
      return result;
    });
  const transaction = async (work) => {
    await db.query('BEGIN');
    const result = await work();
    await db.query('COMMIT');
    return result;
  };
  const add = (row) => db.query(SQL.insert, Object.values(row));

  expose({
    async open(variant) {
      db = await connect(variant);
      for (const statement of SQL.schema) await db.query(statement);
    },
    add: write(add),
    insert: write(
      (rows) =>
        db.insert?.(rows) ??
        transaction(async () => {
          for (const row of rows) await add(row);
        }),
    ),
    restock: write((count) =>
      transaction(async () => {
        const rows = await db.query(SQL.first, [count]);
        for (const { id, stock } of rows) await db.query(SQL.restock, [stock + 1, id]);
        return rows.length;
      }),
    ),
    get: inTurn(async (id) => (await db.query(SQL.get, [id]))[0]),
    byCategory: inTurn((category) => db.query(SQL.byCategory, [category])),
    totals: inTurn(() => db.query(SQL.totals)),
    close: inTurn(() => db.close()),
  });
}
