import { HoldfastError } from '../../../engine/src/index.js';
import { choices, codecOf, show, type Stored, TYPE } from '../../../engine/src/internal.js';
import { millisecondsBy, type NumericDates } from '../options/sqlite-time.js';
import { belongsToOtherType } from '../rows/flat-table.js';
import { isRowError, reasonOf } from '../rows/row-failure.js';
import type { Fields, UntypedTransaction } from '../rows/untyped-transaction.js';
import { type Converter, converterTo, type SourceValue } from './convert-value.js';
import type { TableLoad } from './load-order.js';
import type { ColumnMatch } from './match-tables.js';
import type { TableReader } from './table-reader.js';

/**
 * Rows of the file, converted to records. `first` is the position of the first one in its table,
 * counted from 0.
 */
interface Batch {
  readonly first: number;
  readonly records: Fields[];
}

/** Writes one table of the file into an open transaction. */
export class TableLoader {
  constructor(
    readonly load: TableLoad,
    readonly reader: TableReader,
    readonly tx: UntypedTransaction,
    readonly dates: NumericDates | undefined,
  ) {}

  /** Creates the records, and yields how many each call made. */
  async *create(): AsyncGenerator<number> {
    const { target, columns, deferred } = this.load;
    const blanks = Object.fromEntries(deferred.map((column) => [column.target.name, null]));
    for await (const { first, records } of this.#selfContained(this.#batches(columns))) {
      if (deferred.length > 0) for (const record of records) Object.assign(record, blanks);
      if (target.subtypeColumns.size > 0)
        for (const record of records) this.#dropNullsOfOtherTypes(record);
      yield await this.tx.createMany(target.name, records).catch((thrown: unknown) => {
        const index = thrown instanceof HoldfastError ? thrown.index : undefined;
        throw index === undefined ? thrown : this.#rowError(thrown, first + index, records[index]!);
      });
    }
  }

  /** Sets the references that were left null until their parents had been created. */
  async setDeferredReferences(): Promise<void> {
    const { target, columns, deferred } = this.load;
    if (deferred.length === 0) return;
    const key = columns.filter((column) => target.key.includes(column.target.name));
    const pick = (record: Fields, some: readonly ColumnMatch[]): Fields =>
      Object.fromEntries(some.map(({ target: { name } }) => [name, record[name]]));
    for await (const { first, records } of this.#batches([...key, ...deferred])) {
      // The updates are sent together, because a round trip to the worker for each would take most
      // of the time.
      const outcomes = await Promise.allSettled(
        records.map(async (record) => {
          const set = deferred.filter((column) => record[column.target.name] !== null);
          if (set.length === 0) return;
          const id = key.length === 1 ? record[target.key[0]!] : pick(record, key);
          await this.tx.update(target.name, id, pick(record, set));
        }),
      );
      for (const [at, outcome] of outcomes.entries()) {
        if (outcome.status === 'rejected')
          throw this.#rowError(outcome.reason, first + at, records[at]!);
      }
    }
  }

  /**
   * Removes the nulls in columns of other subtypes. Any other value there is kept, so that the
   * engine refuses the row.
   */
  #dropNullsOfOtherTypes(record: Fields): void {
    const { target } = this.load;
    const type = record[TYPE] ?? target.name;
    for (const name of target.subtypeColumns.keys()) {
      if (record[name] === null && belongsToOtherType(target, name, type)) delete record[name];
    }
  }

  #converter({ target: { type } }: ColumnMatch): Converter {
    const convert = converterTo(type, this.dates);
    if (type.kind !== 'file') return convert;
    return (value) => (typeof value === 'string' ? this.reader.file(value) : convert(value));
  }

  async *#batches(columns: readonly ColumnMatch[]): AsyncGenerator<Batch> {
    const converters = columns.map((column) => this.#converter(column));
    const sources = columns.map(({ source }) => source);
    let first = 0;
    for await (const rows of this.reader.batches(this.load.source, sources)) {
      const records = rows.map((row, line) => {
        const record: Fields = {};
        for (let at = 0; at < columns.length; at++) {
          const value = row[at] as Stored;
          const converted = value === null ? null : converters[at]!(value);
          if (converted === undefined) {
            const given = Object.fromEntries(columns.map(({ target }, n) => [target.name, row[n]]));
            throw this.#conversionError(columns[at]!, value!, first + line, given);
          }
          record[columns[at]!.target.name] = converted;
        }
        return record;
      });
      yield { first, records };
      first += rows.length;
    }
  }

  /**
   * Joins batches until none of their records refers to a later record of the same table. The
   * engine checks references at the end of a call, so the records within one call may be in any
   * order and form cycles.
   */
  async *#selfContained(batches: AsyncGenerator<Batch>): AsyncGenerator<Batch> {
    const { family, key, columns } = this.load.target;
    const selfReferences = columns.filter(
      ({ reference }) => reference && family.includes(reference.table),
    );
    if (selfReferences.length === 0) return yield* batches;
    const seen = new Set<unknown>([null, undefined]);
    const awaited = new Set<unknown>();
    let joined: Batch | undefined;
    for await (const { first, records } of batches) {
      joined ??= { first, records: [] };
      for (const record of records) {
        joined.records.push(record);
        seen.add(record[key[0]!]);
        awaited.delete(record[key[0]!]);
        for (const column of selfReferences) {
          if (!seen.has(record[column.name])) awaited.add(record[column.name]);
        }
      }
      if (awaited.size > 0) continue;
      yield joined;
      joined = undefined;
    }
    if (joined) yield joined;
  }

  #conversionError(
    { target: { name: field, type } }: ColumnMatch,
    value: SourceValue,
    index: number,
    record: Fields,
  ): HoldfastError {
    const place = `${this.#rowName(index, record)}: ${this.load.target.name}.${field}`;
    const details = { table: this.load.target.name, field, value, index };
    if (
      typeof value === 'number' &&
      !this.dates &&
      (type.kind === 'date' || type.kind === 'datetime')
    ) {
      const message = `${place} is the number ${value}. Say what it counts with the option "numericDates". ${choices(Object.keys(millisecondsBy))}`;
      return new HoldfastError('AMBIGUOUS_FILE', message, { ...details, option: 'numericDates' });
    }
    const expected =
      {
        datetime: 'a time such as "2026-12-31 08:00:00.000"',
        file: 'a blob, or a file that was exported with its content',
      }[type.kind as string] ?? codecOf(type).expected;
    const found =
      value instanceof Uint8Array ? `${value.length} bytes of binary data` : show(value);
    const message = `${place} must be ${expected}, and cannot hold ${found} without loss. Change the column's type, or mend the file.`;
    return new HoldfastError('INVALID_FILE', message, details);
  }

  /**
   * Reports a row that the database refused as `INVALID_FILE`, as the imports of CSV and JSON do.
   */
  #rowError(thrown: unknown, index: number, record: Fields): unknown {
    if (!(thrown instanceof HoldfastError) || !isRowError(thrown)) return thrown;
    const { field, value } = thrown;
    const message = `${this.#rowName(index, record)}: ${reasonOf(thrown)}`;
    return new HoldfastError('INVALID_FILE', message, {
      table: this.load.target.name,
      ...(field !== undefined && { field, value }),
      index,
      cause: thrown,
    });
  }

  /** A row of the file as messages name it: by its position and its key. */
  #rowName(index: number, record: Fields): string {
    const { source, columns } = this.load;
    const key = columns
      .filter((column) => source.key.includes(column.source) && column.target.name in record)
      .map((column) => `${column.source.name} ${show(record[column.target.name])}`);
    return `Row ${index + 1} of ${source.name}${key.length > 0 ? ` (${key.join(', ')})` : ''}`;
  }
}
