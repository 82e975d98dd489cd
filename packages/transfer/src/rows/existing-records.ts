import { HoldfastError, type TableDescription } from '../../../engine/src/index.js';
import {
  choices,
  codecOf,
  collate,
  collationOf,
  show,
  TYPE,
} from '../../../engine/src/internal.js';
import type { Reject, TypedRow } from './row-reader.js';
import type { Fields, UntypedTransaction } from './untyped-transaction.js';

/** Keeps a filter on a composite key well within the limit on a statement's values. */
const ROWS_PER_LOOKUP = 500;

/** Finds the records that rows update, by a unique key. */
export class ExistingRecords {
  readonly #table: TableDescription;
  readonly #by: readonly string[];
  /**
   * For each column of the key, a function that gives its value in the form that the database
   * compares.
   */
  readonly #compared: readonly ((fields: Fields) => string)[];
  /**
   * The line on which each key first appeared. A second row with that key is rejected, because it
   * would silently overwrite the first.
   */
  readonly #lines = new Map<string, number>();

  constructor(table: TableDescription, by: readonly string[]) {
    const keys = [table.key, ...table.unique];
    if (!keys.some((key) => key.length === by.length && key.every((name) => by.includes(name)))) {
      const message = `updateBy is ${show(by)}, which is no unique key of ${table.name}. ${choices(keys.map(show))}`;
      throw new HoldfastError('MISUSE', message, { table: table.name, option: 'updateBy' });
    }
    this.#table = table;
    this.#by = by;
    this.#compared = by.map((name) => {
      const { type } = table.columns.find((column) => column.name === name)!;
      const { encode } = codecOf(type);
      return (fields) => String(collate(collationOf(type), encode(fields[name]) ?? null));
    });
  }

  /** Gives each row the id of its record, if it has one, and locks those records. */
  async match(tx: UntypedTransaction, rows: TypedRow[], reject: Reject): Promise<TypedRow[]> {
    const keyed = new Map<string, TypedRow>();
    const kept = rows.filter((row) => {
      // As in a unique key, null matches nothing.
      if (this.#by.some((name) => (row.values[name] ?? null) === null)) return true;
      const key = this.#keyOf(row.values);
      const earlier = this.#lines.get(key);
      if (earlier !== undefined) {
        const field = this.#by[0]!;
        const message = `Line ${earlier} has the same ${this.#by.join(' and ')}.`;
        reject([{ line: row.line, field, value: row.values[field], code: 'UNIQUE', message }]);
        return false;
      }
      this.#lines.set(key, row.line);
      keyed.set(key, row);
      return true;
    });

    const wanted = [...keyed.values()];
    for (let start = 0; start < wanted.length; start += ROWS_PER_LOOKUP) {
      const where = this.#filter(wanted.slice(start, start + ROWS_PER_LOOKUP));
      for (const record of await tx.list(this.#table.name, { where, lock: 'exclusive' })) {
        const row = keyed.get(this.#keyOf(record));
        if (!row) continue;
        row.id = this.#idOf(record);
        row.storedType = record[TYPE];
      }
    }
    return kept;
  }

  #filter(rows: readonly TypedRow[]): object {
    const [only, second] = this.#by as [string, string?];
    if (!second) return { [only]: { in: rows.map(({ values }) => values[only]) } };
    const equal = ({ values }: TypedRow): object =>
      Object.fromEntries(this.#by.map((name) => [name, { eq: values[name] }]));
    return { or: rows.map(equal) };
  }

  #keyOf(fields: Fields): string {
    return JSON.stringify(this.#compared.map((compared) => compared(fields)));
  }

  #idOf(record: Fields): unknown {
    const { key } = this.#table;
    if (key.length === 1) return record[key[0]!];
    return Object.fromEntries(key.map((name) => [name, record[name]]));
  }
}
