import * as SQLite from '@journeyapps/wa-sqlite';
import { serveSql } from './sql-peer.js';

/** Each VFS with the build and the pragmas that its documentation advises. */
const variants = {
  idb: async () => ({
    factory: (await import('@journeyapps/wa-sqlite/dist/wa-sqlite-async.mjs')).default,
    vfs: (await import('@journeyapps/wa-sqlite/src/examples/IDBBatchAtomicVFS.js'))
      .IDBBatchAtomicVFS,
    pragmas: ['locking_mode = EXCLUSIVE'],
  }),
  opfs: async () => ({
    factory: (await import('@journeyapps/wa-sqlite/dist/wa-sqlite.mjs')).default,
    vfs: (await import('@journeyapps/wa-sqlite/src/examples/AccessHandlePoolVFS.js'))
      .AccessHandlePoolVFS,
    pragmas: ['locking_mode = EXCLUSIVE', 'journal_mode = WAL'],
  }),
};

serveSql(async (variant) => {
  const { factory, vfs, pragmas } = await variants[variant]();
  const module = await factory();
  const sqlite = SQLite.Factory(module);
  sqlite.vfs_register(await vfs.create('bench', module), true);
  const db = await sqlite.open_v2('bench.db');
  for (const pragma of [
    ...pragmas,
    'synchronous = FULL',
    'cache_size = -32768',
    'temp_store = MEMORY',
  ]) {
    await sqlite.exec(db, `PRAGMA ${pragma}`);
  }

  const prepared = new Map();
  return {
    async query(sql, values = []) {
      if (!prepared.has(sql)) {
        for await (const statement of sqlite.statements(db, sql, { unscoped: true })) {
          prepared.set(sql, { statement, names: sqlite.column_names(statement) });
        }
      }
      const { statement, names } = prepared.get(sql);
      sqlite.bind_collection(statement, values);
      const rows = [];
      while ((await sqlite.step(statement)) === SQLite.SQLITE_ROW) {
        const row = {};
        for (let at = 0; at < names.length; at++) row[names[at]] = sqlite.column(statement, at);
        rows.push(row);
      }
      await sqlite.reset(statement);
      return rows;
    },
    async close() {
      for (const { statement } of prepared.values()) await sqlite.finalize(statement);
      await sqlite.close(db);
    },
  };
});
