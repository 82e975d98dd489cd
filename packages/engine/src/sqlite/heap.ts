import type { Stored } from '../schema/value-type.js';
import { type Database, PROGRESS_HANDLER_AT, type SqlJs } from './sql-js.js';
import { Result, SqliteError } from './sqlite-error.js';

const Type = {
  Integer: 1,
  Float: 2,
  Text: 3,
  Blob: 4,
};

/** `SQLITE_TRANSIENT` makes SQLite copy the bytes, so one scratch area serves every value. */
const TRANSIENT = -1;
const SCRATCH_SIZE = 64 * 1024;
/** Up to here a loop in JavaScript beats a call to TextEncoder or TextDecoder. */
const SHORT_TEXT = 48;

/** SQLite takes a few milliseconds for this many steps of a statement. */
const STEPS_BETWEEN_CALLS = 100_000;

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
const codeUnits = Array.from({ length: SHORT_TEXT + 1 }, (_, size) =>
  Array.from({ length: size }, () => 0),
);

/**
 * Moves values in and out of SQLite's memory. The wrappers of sql.js would drop a leading BOM,
 * round integers past 2^53, bind those past 2^31 as floats, and allocate for each string.
 */
export class Heap {
  /** Where the latest `put` left its bytes. */
  pointer = 0;
  /** The statement that is running is interrupted after this time, by `performance.now()`. */
  deadline = Infinity;
  /** Two words for the out-parameters of C functions. */
  readonly out: number;

  readonly #memory: WebAssembly.Memory;
  readonly #scratch: number;
  readonly #checkDeadline: number;
  #large = 0;
  #view: Uint8Array;

  constructor(
    readonly api: SqlJs,
    memory: WebAssembly.Memory,
  ) {
    this.#memory = memory;
    this.#scratch = api._malloc(SCRATCH_SIZE);
    this.out = api._malloc(8);
    // WebKit looks for a termination in built-in functions, but not in a function that it has optimized.
    this.#checkDeadline = api.addFunction(
      () => JSON.parse(performance.now() > this.deadline ? '1' : '0') as number,
      'ii',
    );
    this.#view = new Uint8Array(memory.buffer);
  }

  /** When the memory grows, the old buffer is detached and its length becomes 0. */
  get #bytes(): Uint8Array {
    if (this.#view.length === 0) this.#view = new Uint8Array(this.#memory.buffer);
    return this.#view;
  }

  word(pointer: number): number {
    const b = this.#bytes;
    return b[pointer]! | (b[pointer + 1]! << 8) | (b[pointer + 2]! << 16) | (b[pointer + 3]! << 24);
  }

  /**
   * Makes a long statement call JavaScript now and then, to check the deadline. That is also the only
   * place where WebKit ends a terminated worker, which would otherwise keep its core and its locks.
   */
  makeTerminable({ db }: Database, handler = this.#checkDeadline): void {
    const words = new Uint32Array(this.#memory.buffer, db + PROGRESS_HANDLER_AT, 3);
    words.set([handler, 0, STEPS_BETWEEN_CALLS]);
  }

  /**
   * Copies a value into SQLite's memory, where it stays until the next `put`, and returns its size.
   * Text is followed by a NUL, which the size does not include.
   */
  put(value: string | Uint8Array): number {
    if (typeof value !== 'string') {
      const pointer = this.#reserve(value.length);
      this.#bytes.set(value, pointer);
      return value.length;
    }
    const room = value.length * 3;
    const pointer = this.#reserve(room + 1);
    const bytes = this.#bytes;
    let size = 0;
    if (value.length <= SHORT_TEXT) {
      for (; size < value.length; size++) {
        const unit = value.charCodeAt(size);
        if (unit >= 0x80) break;
        bytes[pointer + size] = unit;
      }
    }
    if (size < value.length) {
      size = encoder.encodeInto(value, bytes.subarray(pointer, pointer + room)).written;
    }
    bytes[pointer + size] = 0;
    return size;
  }

  text(pointer: number, size: number): string {
    const bytes = this.#bytes;
    const units = codeUnits[size];
    if (units) {
      let all = 0;
      for (let at = 0; at < size; at++) {
        const byte = bytes[pointer + at]!;
        units[at] = byte;
        all |= byte;
      }
      if (all < 0x80) return String.fromCharCode(...units);
    }
    return decoder.decode(bytes.subarray(pointer, pointer + size));
  }

  bind(statement: number, at: number, value: Stored): number {
    const { api } = this;
    if (typeof value === 'number') {
      if (Object.is(value, value | 0)) return api._sqlite3_bind_int(statement, at, value);
      return isInteger(value)
        ? api._sqlite3_bind_int64(statement, at, BigInt(value))
        : api._sqlite3_bind_double(statement, at, value);
    }
    if (typeof value === 'bigint') return api._sqlite3_bind_int64(statement, at, value);
    // sql.js does not export sqlite3_bind_null. A blob at address 0 means the same.
    if (value === null) return api._sqlite3_bind_blob(statement, at, 0, 0, 0);
    const size = this.put(value);
    return typeof value === 'string'
      ? api._sqlite3_bind_text(statement, at, this.pointer, size, TRANSIENT)
      : api._sqlite3_bind_blob(statement, at, this.pointer, size, TRANSIENT);
  }

  column(statement: number, at: number): Stored {
    const { api } = this;
    const type = api._sqlite3_column_type(statement, at);
    if (type === Type.Integer || type === Type.Float) {
      const value = api._sqlite3_column_double(statement, at);
      if (type === Type.Float || Number.isSafeInteger(value)) return value;
    } else if (type !== Type.Text && type !== Type.Blob) {
      return null;
    }
    const pointer =
      type === Type.Blob
        ? api._sqlite3_column_blob(statement, at)
        : api._sqlite3_column_text(statement, at);
    return this.#readValue(type, pointer, api._sqlite3_column_bytes(statement, at));
  }

  /** An argument of an SQL function. */
  argument(value: number): Stored {
    const { api } = this;
    const type = api._sqlite3_value_type(value);
    if (type === Type.Integer || type === Type.Float) {
      const number = api._sqlite3_value_double(value);
      if (type === Type.Float || Number.isSafeInteger(number)) return number;
    } else if (type !== Type.Text && type !== Type.Blob) {
      return null;
    }
    const pointer =
      type === Type.Blob ? api._sqlite3_value_blob(value) : api._sqlite3_value_text(value);
    const size = api._sqlite3_value_bytes(value);
    const argument = this.#readValue(type, pointer, size);
    // The decoder puts this character in the place of what is not UTF-8, as in CAST(x'ff' AS TEXT).
    if (typeof argument === 'string' && argument.includes('\ufffd'))
      checkUtf8(this.#bytes.subarray(pointer, pointer + size));
    return argument;
  }

  /** Sets the result of an SQL function. */
  result(call: number, value: Stored): void {
    const { api } = this;
    if (value === null) return api._sqlite3_result_null(call);
    if (typeof value === 'number' && !isInteger(value))
      return api._sqlite3_result_double(call, value);
    if (typeof value === 'number' || typeof value === 'bigint') {
      return api._sqlite3_result_int64(call, BigInt(value));
    }
    const size = this.put(value);
    if (typeof value === 'string') api._sqlite3_result_text(call, this.pointer, size, TRANSIENT);
    else api._sqlite3_result_blob(call, this.pointer, size, TRANSIENT);
  }

  /** sql.js exports no reader of 64-bit integers, so large ones come as their digits. */
  #readValue(type: number, pointer: number, size: number): Stored {
    if (type === Type.Blob) return this.#bytes.slice(pointer, pointer + size);
    const text = this.text(pointer, size);
    return type === Type.Text ? text : BigInt(text);
  }

  #reserve(size: number): number {
    if (this.#large !== 0) this.api._free(this.#large);
    this.#large = 0;
    if (size <= SCRATCH_SIZE) {
      this.pointer = this.#scratch;
    } else {
      this.#large = this.api._malloc(size);
      if (this.#large === 0) throw new RangeError('SQLite is out of memory.');
      this.pointer = this.#large;
    }
    return this.pointer;
  }
}

function checkUtf8(bytes: Uint8Array): void {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    throw new SqliteError('A text is not valid UTF-8', Result.Error);
  }
}

const isInteger = (value: number): boolean => Number.isSafeInteger(value) && !Object.is(value, -0);
