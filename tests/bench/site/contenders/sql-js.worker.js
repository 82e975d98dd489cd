import initSqlJs from 'peer-sql.js/dist/sql-wasm-browser.js';
import wasm from 'peer-sql.js/dist/sql-wasm-browser.wasm?url';
import { open } from './indexeddb.page.js';
import { serveSql } from './sql-peer.js';

serveSql(async () => {
  const [SQL, store] = await Promise.all([initSqlJs({ locateFile: () => wasm }), open()]);
  const db = new SQL.Database((await store.get(0))?.image);
  const prepared = new Map();
  return {
    query(sql, values = []) {
      if (!prepared.has(sql)) prepared.set(sql, db.prepare(sql));
      const statement = prepared.get(sql);
      statement.bind(values);
      const rows = [];
      while (statement.step()) rows.push(statement.getAsObject());
      statement.reset();
      return rows;
    },
    save: () => store.add({ id: 0, image: db.export() }),
    close: () => store.close(),
  };
});
