import type { CallLog } from '../changes/call-log.js';
import { copyLocally } from '../data/copy.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { ColumnModel, TableModel } from '../schema/table-model.js';
import type { StoredRow } from '../schema/value-type.js';
import type { Connection } from '../sqlite/connection.js';
import type { Sequences } from './sequences.js';

/** Makes the values of the columns that a new record leaves out. */
export class Defaults {
  /** The subtypes' columns that SQL text has left out. Their defaults wait until a row's type is known. */
  readonly postponed = new Set<ColumnModel>();
  /** The numbers in the rows of the running rehearsal, by sequence. */
  readonly #rehearsed = new Map<string, number[]>();
  #rehearsalLog: CallLog | undefined;

  constructor(
    readonly sequences: Sequences,
    readonly generateId: (table: string) => string,
  ) {}

  /** `undefined` for a mandatory column that has no default. */
  of(table: TableModel, { name, spec }: ColumnModel, log = this.#rehearsalLog): unknown {
    if (spec.generated || spec.sequence !== undefined || typeof spec.default === 'function') {
      if (!log) return this.#generate(table, spec);
      const column = JSON.stringify([table.storage.name, name]);
      return log.generated(column, () => this.#generate(table, spec));
    }
    // A write trigger gets this value, and may change it in place.
    return copyLocally(spec.default) ?? (spec.nullable ? null : undefined);
  }

  /** Moves each sequence past a number that was written to its column explicitly. */
  noteWritten(columns: readonly ColumnModel[], row: StoredRow): void {
    for (const { spec, position } of columns) {
      if (spec.sequence === undefined || row[position] === null) continue;
      this.sequences.skipPast(spec.sequence, row[position] as number);
    }
  }

  /**
   * Notes the numbers that a rehearsed row has in sequence columns, so that a later row does not
   * draw one of them. The sequence skips them only if there is such a draw, because the row may yet
   * be refused.
   */
  noteRehearsed(columns: readonly ColumnModel[], row: StoredRow): void {
    for (const { spec, position } of columns) {
      if (spec.sequence === undefined || !Number.isSafeInteger(row[position])) continue;
      if (!this.#rehearsed.has(spec.sequence)) this.#rehearsed.set(spec.sequence, []);
      this.#rehearsed.get(spec.sequence)!.push(row[position] as number);
    }
  }

  /** Runs one rehearsal of SQL text. */
  duringRehearsal<Result>(log: CallLog | undefined, rehearse: () => Result): Result {
    this.#rehearsalLog = log;
    this.postponed.clear();
    try {
      return rehearse();
    } finally {
      this.#rehearsed.clear();
      this.#rehearsalLog = undefined;
    }
  }

  /** Defines the SQL function that supplies defaults for the columns that SQL text leaves out. */
  serve(connection: Connection, model: SchemaModel): void {
    connection.define('holdfast_default', 2, ([tableName, columnName]) => {
      const table = model.tables.get(tableName as string) ?? model.findTable(tableName as string);
      const column = table?.findColumn(columnName as string);
      if (column?.subtype) {
        this.postponed.add(column);
        return null;
      }
      const value = table && column && this.of(table, column);
      return value === undefined ? null : table!.encode(column!, value);
    });
  }

  #generate(table: TableModel, spec: ColumnModel['spec']): unknown {
    if (spec.generated) return this.generateId(table.name);
    return spec.sequence === undefined
      ? (spec.default as () => unknown)()
      : this.#draw(spec.sequence);
  }

  #draw(sequence: string): number {
    for (const given of this.#rehearsed.get(sequence)?.splice(0) ?? [])
      this.sequences.skipPast(sequence, given);
    return this.sequences.next(sequence);
  }
}

/** Whether the column has a default other than null. */
export function hasDefault({ spec }: ColumnModel): boolean {
  return Boolean(spec.generated) || spec.sequence !== undefined || (spec.default ?? null) !== null;
}
