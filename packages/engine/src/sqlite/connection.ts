import { limitExceeded, limits } from '../errors/limits.js';
import { collate, collations } from '../schema/collations.js';
import type { Collation, Stored } from '../schema/value-type.js';
import { BoundedCache } from './bounded-cache.js';
import { ChunkedFile, type Image, sizeOf } from './chunked-file.js';
import type { Heap } from './heap.js';
import { type Database, openDatabase } from './sql-js.js';
import { Result, SqliteError } from './sqlite-error.js';
import { PAGE_SIZE, wipeFreePages, wipeGaps } from './unused-bytes.js';

const CACHED_STATEMENTS = 256;
/** Where the file's header has its number of pages. */
const PAGE_COUNT_AT = 28;
const FORK_CACHE_KIB = 1024;
const UTF8 = 1;
const DETERMINISTIC = 0x800;

/** The file lives in memory and the journal makes it durable, so SQLite need not guard it. */
const PRAGMAS = [
  `page_size = ${PAGE_SIZE}`,
  'locking_mode = EXCLUSIVE',
  'journal_mode = MEMORY',
  'synchronous = OFF',
  'temp_store = MEMORY',
  'cache_size = -16384',
  // Deleted values become zeros, which a checkpoint does not store.
  'secure_delete = ON',
  // Otherwise a large transaction that is rolled back would shrink the file.
  'cache_spill = OFF',
  // Makes REPLACE fire delete triggers, by which the changes of SQL text are captured.
  'recursive_triggers = ON',
];

/** After these failures, even of a read, SQLite may roll back the open transaction by itself. */
const MAY_ROLL_BACK: readonly number[] = [
  Result.NoMemory,
  Result.Interrupt,
  Result.IoError,
  Result.Full,
];

const NO_VALUES: readonly Stored[] = [];

interface SqlFunction {
  readonly name: string;
  readonly arity: number;
  readonly flags: number;
  readonly pointer: number;
  readonly body: (args: Stored[]) => Stored;
}

/** One SQLite database in memory. Each call runs its statement to the end and leaves none open. */
export class Connection {
  readonly #heap: Heap;
  #file!: ChunkedFile;
  #database!: Database;
  readonly #statements: BoundedCache<number>;
  readonly #functions: SqlFunction[] = [];
  readonly #forks = new Set<Connection>();
  /** The connection of which this one is a fork. */
  #source: Connection | undefined;
  /** What a function threw, kept while SQLite unwinds. */
  #thrown: { error: unknown } | undefined;
  #open = true;
  #mayHaveRolledBack = false;

  constructor(heap: Heap, image: Image = []) {
    this.#heap = heap;
    this.#statements = new BoundedCache(CACHED_STATEMENTS, (it) => heap.api._sqlite3_finalize(it));
    try {
      this.#openFile(image);
      for (const name of Object.keys(collations) as Collation[]) {
        this.define(name, 1, ([value = null]) => collate(name, value), true);
      }
    } catch (thrown) {
      this.close();
      throw thrown;
    }
  }

  get cachedStatements(): number {
    return this.#statements.size;
  }

  /** The size of the database in bytes. */
  get size(): number {
    return (this.value('PRAGMA page_count') as number) * PAGE_SIZE;
  }

  /** How many of those bytes are in pages that hold nothing. */
  get freeSize(): number {
    return (this.value('PRAGMA freelist_count') as number) * PAGE_SIZE;
  }

  /** Whether a failure may have ended the transaction that `begin` opened. */
  get mayHaveRolledBack(): boolean {
    return this.#mayHaveRolledBack;
  }

  begin(): void {
    this.run('BEGIN');
    this.#mayHaveRolledBack = false;
  }

  /** At `deadline`, by `performance.now()`, the statement fails with `Result.Interrupt`. */
  run(sql: string, values = NO_VALUES, deadline = Infinity): void {
    this.#execute(this.#prepared(sql), values, undefined, deadline);
  }

  /** Calls `visit` with each row. It may run other statements that only read. */
  each(
    sql: string,
    values: readonly Stored[],
    visit: (row: Stored[]) => void,
    deadline = Infinity,
  ): void {
    this.#execute(this.#prepared(sql), values, visit, deadline);
  }

  all(sql: string, values = NO_VALUES): Stored[][] {
    const rows: Stored[][] = [];
    this.each(sql, values, (row) => rows.push(row));
    return rows;
  }

  /** The first column of a statement that gives at most one row. */
  value(sql: string, values = NO_VALUES): Stored | undefined {
    return this.all(sql, values)[0]?.[0];
  }

  /** Runs a statement that is not worth a place in the cache. */
  once(sql: string, values = NO_VALUES): Stored[][] {
    const rows: Stored[][] = [];
    const { statement } = this.#prepare(sql);
    try {
      this.#execute(statement, values, (row) => rows.push(row));
    } finally {
      this.#heap.api._sqlite3_finalize(statement);
    }
    return rows;
  }

  columnNames(sql: string): string[] {
    const { api } = this.#heap;
    const statement = this.#prepared(sql);
    return Array.from({ length: api._sqlite3_column_count(statement) }, (_, at) =>
      api.UTF8ToString(api._sqlite3_column_name(statement, at)),
    );
  }

  /** The text that follows the first statement. Nothing is run. */
  tailOf(sql: string): string {
    const { statement, tail } = this.#prepare(sql);
    this.#heap.api._sqlite3_finalize(statement);
    return tail;
  }

  /** How many rows the latest INSERT, UPDATE or DELETE changed. */
  changes(): number {
    return this.#heap.api._sqlite3_changes(this.#database.db);
  }

  /** Makes a function callable from SQL. An `arity` of -1 takes any number of arguments. */
  define(name: string, arity: number, body: (args: Stored[]) => Stored, pure = false): void {
    const heap = this.#heap;
    const pointer = heap.api.addFunction((call, count, list) => {
      try {
        const args: Stored[] = [];
        for (let at = 0; at < count; at++) args.push(heap.argument(heap.word(list + at * 4)));
        heap.result(call, body(args));
      } catch (error) {
        this.#thrown = { error };
        const size = heap.put(name);
        heap.api._sqlite3_result_error(call, heap.pointer, size);
      }
    }, 'viii');
    const defined = { name, arity, flags: UTF8 | (pure ? DETERMINISTIC : 0), pointer, body };
    this.#functions.push(defined);
    this.#register(defined);
  }

  /**
   * Runs `work` with the size limit raised. Rows that once fitted can take more pages when they are
   * written in another order, and restoring them must not fail for that reason.
   */
  withoutSizeLimit<Value>(work: () => Value): Value {
    this.#setSizeLimit(limits.database.most * 4);
    try {
      return work();
    } finally {
      this.#setSizeLimit(limits.database.most);
    }
  }

  /** The database file as it is now. No transaction may be open. */
  snapshot(): Image {
    // A write that changes nothing shows whether SQLite still writes to our chunks.
    const { writes } = this.#file;
    this.once(`PRAGMA user_version = ${this.value('PRAGMA user_version') as number}`);
    if (this.#file.writes === writes) this.load(this.compacted());
    return this.#file.snapshot(this.size);
  }

  /** A copy of the file without its unused space. No transaction may be open. */
  compacted(): Image {
    const file = new ChunkedFile([]);
    const target = openDatabase(this.#heap.api, file, 0);
    try {
      // A plain VACUUM would build the copy in SQLite's own memory, which never shrinks again.
      this.withoutSizeLimit(() => this.once('VACUUM INTO ?', [target.filename]));
    } finally {
      target.close();
    }
    const pages = file.read(PAGE_COUNT_AT, PAGE_COUNT_AT + 4).slice();
    return file.snapshot(new DataView(pages.buffer).getUint32(0) * PAGE_SIZE);
  }

  /** Zeroes every unused byte of the file. No transaction may be open. */
  wipe(): void {
    // Reloading empties SQLite's cache, from which the old bytes could be written back.
    this.load(this.snapshot());
    wipeFreePages(this.#file);
    wipeGaps(this.#file, 0, this.size);
  }

  /**
   * Declares that no earlier image of this database will be read again, so that writes need not
   * copy its chunks.
   */
  reclaim(): void {
    if (this.#forks.size === 0) this.#file.reclaim();
  }

  /**
   * Another connection, with the same functions and temporary views and triggers, on a snapshot of
   * this file. The snapshot is not reclaimed until that connection is closed.
   */
  fork(snapshot: Image): Connection {
    const fork = new Connection(this.#heap, snapshot);
    try {
      for (const { name, arity, flags, body } of this.#functions.slice(fork.#functions.length))
        fork.define(name, arity, body, (flags & DETERMINISTIC) !== 0);
      for (const sql of this.#temporarySchema()) fork.once(sql);
      fork.once(`PRAGMA cache_size = -${FORK_CACHE_KIB}`);
    } catch (thrown) {
      fork.close();
      throw thrown;
    }
    fork.#source = this;
    this.#forks.add(fork);
    return fork;
  }

  /**
   * Replaces the file with an image, whose chunks it shares. The functions, and the temporary views
   * and triggers, stay. No transaction may be open.
   */
  load(image: Image): void {
    const temporary = this.#temporarySchema();
    this.#closeFile();
    this.#openFile(image);
    for (const sql of temporary) this.once(sql);
  }

  close(): void {
    if (!this.#open) return;
    this.#open = false;
    if (this.#source) this.#source.#forks.delete(this);
    this.#closeFile();
    for (const { pointer } of this.#functions) this.#heap.api.removeFunction(pointer);
  }

  /** The statements that create the temporary views and triggers. */
  #temporarySchema(): string[] {
    const rows = this.once('SELECT sql FROM sqlite_temp_schema ORDER BY rowid');
    return rows.map(([sql]) => (sql as string).replace('CREATE', 'CREATE TEMP'));
  }

  #openFile(image: Image): void {
    this.#file = new ChunkedFile(image);
    this.#database = openDatabase(this.#heap.api, this.#file, sizeOf(image));
    this.#heap.makeTerminable(this.#database);
    for (const defined of this.#functions) this.#register(defined);
    for (const pragma of PRAGMAS) this.once(`PRAGMA ${pragma}`);
    this.#setSizeLimit(limits.database.most);
  }

  #closeFile(): void {
    this.#statements.clear();
    this.#database.close();
  }

  #register({ name, arity, flags, pointer }: SqlFunction): void {
    const heap = this.#heap;
    const { db } = this.#database;
    heap.put(name);
    this.#check(
      heap.api._sqlite3_create_function_v2(db, heap.pointer, arity, flags, 0, pointer, 0, 0, 0),
    );
  }

  /** If the file is already larger, SQLite uses its current size as the limit. */
  #setSizeLimit(bytes: number): void {
    this.once(`PRAGMA max_page_count = ${bytes / PAGE_SIZE}`);
  }

  #prepared(sql: string): number {
    return this.#statements.get(sql) ?? this.#statements.add(sql, this.#prepare(sql).statement);
  }

  #prepare(sql: string): { statement: number; tail: string } {
    if (!this.#open) throw new SqliteError('The connection is closed.', 0);
    const heap = this.#heap;
    const size = heap.put(sql);
    const { pointer, out } = heap;
    this.#check(heap.api._sqlite3_prepare_v2(this.#database.db, pointer, size + 1, out, out + 4));
    const statement = heap.word(out);
    if (statement === 0) throw new SqliteError('There is no statement in the text', 1);
    const end = heap.word(out + 4);
    return { statement, tail: heap.text(end, pointer + size - end) };
  }

  #execute(
    statement: number,
    values: readonly Stored[],
    visit: ((row: Stored[]) => void) | undefined,
    deadline = Infinity,
  ): void {
    const heap = this.#heap;
    const { api, deadline: outerDeadline } = heap;
    heap.deadline = deadline;
    try {
      for (let at = 0; at < values.length; at++) {
        this.#check(heap.bind(statement, at + 1, values[at] as Stored));
      }
      let width = 0;
      let result = api._sqlite3_step(statement);
      for (; result === Result.Row; result = api._sqlite3_step(statement)) {
        if (!visit) continue;
        width ||= api._sqlite3_column_count(statement);
        const row: Stored[] = [];
        for (let at = 0; at < width; at++) row.push(heap.column(statement, at));
        visit(row);
      }
      if (result !== Result.Done) this.#check(result);
    } finally {
      heap.deadline = outerDeadline;
      api._sqlite3_reset(statement);
      // Otherwise each cached statement would keep its latest values, which may be large.
      if (values.length > 0) api._sqlite3_clear_bindings(statement);
    }
  }

  #check(result: number): void {
    if (result === Result.Ok) return;
    if (MAY_ROLL_BACK.includes(result)) this.#mayHaveRolledBack = true;
    const thrown = this.#thrown;
    this.#thrown = undefined;
    if (thrown) throw thrown.error;
    if (result === Result.Full) throw limitExceeded('database', 'This write');
    const { api } = this.#heap;
    const { db } = this.#database;
    throw new SqliteError(
      api.UTF8ToString(api._sqlite3_errmsg(db)),
      api._sqlite3_extended_errcode(db),
    );
  }
}
