import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import type { Image } from './chunked-file.js';
import { Connection } from './connection.js';
import { loadSqlite } from './load-sqlite.js';

const ROWS = 'SELECT id, length(data), hex(substr(data, -8)) FROM item';

async function create() {
  const connection = new Connection(await loadSqlite());
  connection.run('CREATE TABLE item (id INTEGER PRIMARY KEY, data BLOB)');
  return connection;
}

test('a snapshot copies nothing, and shares the chunks that did not change with the one before', async () => {
  const connection = await create();
  for (let id = 0; id < 500; id++)
    connection.run('INSERT INTO item VALUES (?, randomblob(3000))', [id]);
  connection.run('BEGIN');
  connection.run('INSERT INTO item VALUES (-1, zeroblob(30000000))');
  connection.run('ROLLBACK');
  const copied = vi.spyOn(Connection.prototype, 'compacted');
  const before = connection.snapshot();
  connection.run('UPDATE item SET data = randomblob(3000) WHERE id = 250');
  const changed = connection
    .snapshot()
    .flatMap((chunk, index) => (chunk === before[index] ? [] : index));
  expect([before.length, changed]).toEqual([8, [0, 3]]);
  expect(copied).not.toHaveBeenCalled();
  connection.close();
});

test('each snapshot opens as the database was, whatever grew, shrank or was rolled back since', async () => {
  const heap = await loadSqlite();
  const id = fc.nat(20);
  const step = fc.oneof(
    fc
      .tuple(id, fc.nat(400_000))
      .map(([n, size]) => [`REPLACE INTO item VALUES (${n}, randomblob(${size}))`]),
    id.map((n) => [`DELETE FROM item WHERE id < ${n}`]),
    fc
      .nat(900_000)
      .map((size) => ['BEGIN', `INSERT INTO item VALUES (99, zeroblob(${size}))`, 'ROLLBACK']),
    fc.constantFrom(['VACUUM'], ['snapshot'], ['snapshot'], ['reopen']),
  );
  const property = fc.asyncProperty(
    fc.array(step, { maxLength: 30, size: 'max' }),
    async (steps) => {
      let connection = await create();
      const taken: [Image, unknown][] = [];
      for (const statement of [...steps.flat(), 'snapshot']) {
        if (statement !== 'snapshot' && statement !== 'reopen') connection.once(statement);
        else taken.push([connection.snapshot(), connection.all(ROWS)]);
        if (statement !== 'reopen') continue;
        connection.close();
        connection = new Connection(heap, taken.at(-1)![0]);
      }
      connection.close();
      for (const [image, rows] of taken) {
        const opened = new Connection(heap, image);
        expect([opened.value('PRAGMA integrity_check'), opened.all(ROWS)]).toEqual(['ok', rows]);
        opened.close();
      }
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 60 });
});

test('after a reclaim, a chunk is written in place, and is the same object only if it has the same bytes', async () => {
  const step = fc.oneof(
    fc
      .tuple(fc.nat(9), fc.nat(400_000))
      .map(([id, size]) => `REPLACE INTO item VALUES (${id}, randomblob(${size}))`),
    fc.nat(9).map((id) => `DELETE FROM item WHERE id < ${id}`),
    fc.constantFrom('snapshot', 'reclaim'),
  );
  let inPlace = 0;
  const property = fc.asyncProperty(fc.array(step, { minLength: 25 }), async (steps) => {
    const connection = await create();
    const seen = new Map<Uint8Array, Buffer>();
    let lent: Uint8Array[] = [];
    for (const statement of steps) {
      if (statement === 'reclaim') connection.reclaim();
      else if (statement !== 'snapshot') connection.once(statement);
      if (statement === 'reclaim') lent = [];
      for (const chunk of statement === 'snapshot' ? connection.snapshot() : []) {
        if (!seen.has(chunk)) {
          inPlace += Number([...seen.keys()].some(({ buffer }) => buffer === chunk.buffer));
          seen.set(chunk, Buffer.from(chunk));
        }
        lent.push(chunk);
      }
      expect(lent.every((chunk) => seen.get(chunk)!.equals(chunk))).toBe(true);
    }
    connection.close();
  });
  await fc.assert(property, { seed: 9, numRuns: 15 });
  expect(inPlace).toBeGreaterThan(0);
});
