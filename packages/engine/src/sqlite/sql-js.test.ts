import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadSqlite } from './load-sqlite.js';
import { type FileContent, openDatabase } from './sql-js.js';

const CHANGED = 'The inside of sql.js has changed. Bring sql-js.ts up to date.';

/** A file in one array, and a way to run SQL on it with nothing but the C functions. */
async function openOn(bytes: Uint8Array, size: number) {
  const heap = await loadSqlite();
  const { api } = heap;
  const content: FileContent = {
    read: (start, end) => bytes.subarray(start, end),
    write: (written, start) => bytes.set(written, start),
  };
  const database = openDatabase(api, content, size);
  const run = (sql: string) => {
    heap.put(sql);
    expect(api._sqlite3_prepare_v2(database.db, heap.pointer, -1, heap.out, 0), CHANGED).toBe(0);
    const statement = heap.word(heap.out);
    api._sqlite3_step(statement);
    const value = heap.column(statement, 0);
    api._sqlite3_finalize(statement);
    return value;
  };
  return { run, database, close: () => database.close() };
}

test('sql.js has every function that is declared for it', async () => {
  const { api } = await loadSqlite();
  const source = readFileSync(new URL('./sql-js.ts', import.meta.url), 'utf8');
  const [declared] = /export interface SqlJs \{[^]*?^\}/m.exec(source)!;
  const names = Array.from(declared.matchAll(/^ {2}(\w+)[(:]/gm), ([, name]) => name!);
  expect(names).toContain('_sqlite3_step');
  const missing = names.filter((name) => typeof Reflect.get(api, name) !== 'function');
  expect(missing, CHANGED).toEqual([]);
});

test('the memory that was found is the one in which SQLite keeps its values', async () => {
  const heap = await loadSqlite();
  heap.put('Größe');
  expect(heap.api.UTF8ToString(heap.pointer), CHANGED).toBe('Größe');
});

test('SQLite writes to the content that it is opened with as the file grows, and reads from it', async () => {
  const bytes = new Uint8Array(2_000_000);
  const first = await openOn(bytes, 0);
  first.run("CREATE TABLE item AS SELECT zeroblob(1000000) AS filler, 'first' AS mark");
  const size = Number(first.run('PRAGMA page_count')) * Number(first.run('PRAGMA page_size'));
  first.close();

  const second = await openOn(bytes, size);
  const mark = Buffer.from(bytes.buffer).indexOf('first');
  expect(mark, CHANGED).toBeGreaterThan(0);
  // A copy that was made at the open would not have this.
  bytes.set(Buffer.from('later'), mark);
  expect(second.run('SELECT mark FROM item'), CHANGED).toBe('later');
  second.close();
});

test('a long statement calls the progress handler', async () => {
  const heap = await loadSqlite();
  const { run, database, close } = await openOn(new Uint8Array(100_000), 0);
  let calls = 0;
  const handler = heap.api.addFunction(() => void (calls += 1), 'ii');
  heap.makeTerminable(database, handler);
  const counted = run(
    'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 100000) SELECT count(*) FROM n',
  );
  close();
  heap.api.removeFunction(handler);
  expect(counted, CHANGED).toBe(100_000);
  expect(calls, CHANGED).toBeGreaterThan(5);
});
