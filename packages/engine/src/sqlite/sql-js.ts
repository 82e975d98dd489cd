// All that Holdfast knows of the inside of sql.js. The version is pinned, and sql-js.test.ts checks
// each of these assumptions, so an upgrade that breaks one fails there.

type Pointer = number;

/** The module that sql.js resolves to: SQLite's C functions, and a few of Emscripten's. */
export interface SqlJs {
  Database: new (data: unknown) => Database;
  addFunction(callback: (...args: number[]) => void, signature: string): Pointer;
  removeFunction(pointer: Pointer): void;
  UTF8ToString(text: Pointer): string;
  _malloc(size: number): Pointer;
  _free(pointer: Pointer): void;
  _sqlite3_prepare_v2(db: Pointer, sql: Pointer, size: number, out: Pointer, tail: Pointer): number;
  _sqlite3_step(statement: Pointer): number;
  _sqlite3_reset(statement: Pointer): number;
  _sqlite3_clear_bindings(statement: Pointer): number;
  _sqlite3_finalize(statement: Pointer): number;
  _sqlite3_changes(db: Pointer): number;
  _sqlite3_errmsg(db: Pointer): Pointer;
  _sqlite3_extended_errcode(db: Pointer): number;
  _sqlite3_bind_int(statement: Pointer, at: number, value: number): number;
  _sqlite3_bind_int64(statement: Pointer, at: number, value: bigint): number;
  _sqlite3_bind_double(statement: Pointer, at: number, value: number): number;
  _sqlite3_bind_text(s: Pointer, at: number, text: Pointer, size: number, free: Pointer): number;
  _sqlite3_bind_blob(s: Pointer, at: number, data: Pointer, size: number, free: Pointer): number;
  _sqlite3_column_count(statement: Pointer): number;
  _sqlite3_column_name(statement: Pointer, at: number): Pointer;
  _sqlite3_column_type(statement: Pointer, at: number): number;
  _sqlite3_column_double(statement: Pointer, at: number): number;
  _sqlite3_column_text(statement: Pointer, at: number): Pointer;
  _sqlite3_column_blob(statement: Pointer, at: number): Pointer;
  _sqlite3_column_bytes(statement: Pointer, at: number): number;
  _sqlite3_value_type(value: Pointer): number;
  _sqlite3_value_double(value: Pointer): number;
  _sqlite3_value_text(value: Pointer): Pointer;
  _sqlite3_value_blob(value: Pointer): Pointer;
  _sqlite3_value_bytes(value: Pointer): number;
  _sqlite3_result_null(call: Pointer): void;
  _sqlite3_result_int64(call: Pointer, value: bigint): void;
  _sqlite3_result_double(call: Pointer, value: number): void;
  _sqlite3_result_text(call: Pointer, text: Pointer, size: number, free: Pointer): void;
  _sqlite3_result_blob(call: Pointer, data: Pointer, size: number, free: Pointer): void;
  _sqlite3_result_error(call: Pointer, text: Pointer, size: number): void;
  _sqlite3_create_function_v2(
    db: Pointer,
    name: Pointer,
    arity: number,
    flags: number,
    data: Pointer,
    scalar: Pointer,
    step: Pointer,
    final: Pointer,
    destroy: Pointer,
  ): number;
}

/** An open SQLite database. */
export interface Database {
  /** The `sqlite3*`. */
  readonly db: Pointer;
  /** The name of its file in the file system of sql.js. */
  readonly filename: string;
  close(): void;
}

/**
 * sql.js does not export `sqlite3_progress_handler`. That function only sets three words of the
 * `sqlite3`, which begin at this offset: the handler, its argument, and the steps between its calls.
 */
export const PROGRESS_HANDLER_AT = 380;

/** The bytes of a database file, wherever they are kept. */
export interface FileContent {
  read(start: number, end: number): Uint8Array;
  write(bytes: Uint8Array, start: number): void;
}

/**
 * Starts sql.js. It does not export the wasm's memory, so the module is instantiated by hand.
 * `initSqlJs` is passed in, so that code which only uses a connection does not load the script.
 */
export function startSqlJs(
  initSqlJs: (config: object) => Promise<unknown>,
  module: WebAssembly.Module,
): Promise<{ api: SqlJs; memory: WebAssembly.Memory }> {
  return new Promise((resolve, reject) => {
    let memory: WebAssembly.Memory;
    initSqlJs({
      useOldExtensionFunctions: false,
      instantiateWasm(imports: WebAssembly.Imports, receive: (made: WebAssembly.Instance) => void) {
        WebAssembly.instantiate(module, imports)
          .then((instance) => {
            memory = Object.values(instance.exports).find(
              (it) => it instanceof WebAssembly.Memory,
            )!;
            receive(instance);
          })
          .catch(reject);
      },
    }).then((api) => resolve({ api: api as SqlJs, memory }), reject);
  });
}

/**
 * Opens a database of `size` bytes that SQLite reads and writes through `content`.
 *
 * sql.js has no VFS interface. Its in-memory file system keeps whatever `slice` returns of the data
 * that a database is opened with, and from then on uses only its `length`, `subarray` and `set`. That
 * lasts until the file shrinks. Then it reads the whole file once, and goes on with an array of its own.
 */
export function openDatabase(api: SqlJs, content: FileContent, size: number): Database {
  const array = {
    // This is the capacity. It is never reached, so the file system never moves the content to grow it.
    length: Infinity,
    subarray: (start: number, end: number) => content.read(start, end),
    set: (bytes: Uint8Array, start: number) => content.write(bytes, start),
  };
  // The file system would not keep empty data, and SQLite takes a file of one byte for an empty one.
  // It looks at `subarray` only to tell a typed array from a plain one.
  return new api.Database({ length: size || 1, subarray: true, slice: () => array });
}
