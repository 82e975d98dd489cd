/** The part of sql.js that Holdfast uses: its `Database` for the file, and SQLite's C functions. */
declare module 'sql.js/dist/sql-wasm-browser.js' {
  type Pointer = number;

  export interface Database {
    /** The `sqlite3*`. */
    readonly db: Pointer;
    close(): void;
  }

  export interface SqlJs {
    Database: new (image?: Uint8Array) => Database;
    addFunction(callback: (...args: number[]) => void, signature: string): Pointer;
    removeFunction(pointer: Pointer): void;
    UTF8ToString(text: Pointer): string;
    _malloc(size: number): Pointer;
    _free(pointer: Pointer): void;
    _sqlite3_prepare_v2(
      db: Pointer,
      sql: Pointer,
      size: number,
      out: Pointer,
      tail: Pointer,
    ): number;
    _sqlite3_backup_init(to: Pointer, name: Pointer, from: Pointer, fromName: Pointer): Pointer;
    _sqlite3_backup_step(backup: Pointer, pages: number): number;
    _sqlite3_backup_finish(backup: Pointer): number;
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

  export default function initSqlJs(config: {
    useOldExtensionFunctions: boolean;
    instantiateWasm(
      imports: WebAssembly.Imports,
      receive: (instance: WebAssembly.Instance) => void,
    ): void;
  }): Promise<SqlJs>;
}
