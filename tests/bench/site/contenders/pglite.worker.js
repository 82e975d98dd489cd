import { PGlite } from '@electric-sql/pglite';
import { serveSql } from './sql-peer.js';

serveSql(async () => {
  const db = await PGlite.create('idb://bench', { relaxedDurability: false });
  let open;
  return {
    // Outside transaction() it writes to IndexedDB after every statement.
    async query(sql, values) {
      if (sql === 'BEGIN') {
        await new Promise((begun) => {
          const ended = db.transaction(
            (tx) => new Promise((commit) => begun((open = { tx, commit, ended: () => ended }))),
          );
        });
      } else if (sql === 'COMMIT') {
        open.commit();
        await open.ended();
        open = undefined;
      } else {
        return (await (open?.tx ?? db).query(sql, values)).rows;
      }
    },
    insert(rows) {
      const blob = new Blob([rows.map((row) => Object.values(row).join('\t')).join('\n')]);
      return db.query("COPY item FROM '/dev/blob'", [], { blob }).then(() => {});
    },
    close: () => db.close(),
  };
});
