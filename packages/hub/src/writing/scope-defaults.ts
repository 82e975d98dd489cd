import { v7 as uuid } from 'uuid';
import {
  type ColumnModel,
  Defaults,
  hasDefault,
  Sequences,
  type Stored,
  type TableModel,
  type Values,
} from '../../../engine/src/internal.js';
import type { ScopeRows } from '../tables/scope-rows.js';

/**
 * Computes the schema's defaults. The hub stores no counters, so a sequence continues after the
 * last number in the scope's rows.
 */
export class ScopeDefaults {
  readonly #defaults: Defaults;
  readonly #started = new Set<string>();

  constructor(readonly rows: ScopeRows) {
    const sequences = new Sequences(rows.catalogue.model.schema.sequences, {});
    this.#defaults = new Defaults(sequences, () => uuid());
  }

  /** Fails for a mandatory column that has no default. */
  async of(type: TableModel, column: ColumnModel): Promise<Stored> {
    const { sequence } = column.spec;
    if (sequence !== undefined && !this.#started.has(sequence)) await this.#start(sequence);
    return type.encode(column, this.#defaults.of(type, column));
  }

  /** The defaults of the columns that `given` lacks. */
  async missingFrom(
    type: TableModel,
    given: Readonly<Record<string, unknown>>,
    columns = type.columns,
  ): Promise<Values> {
    const missing: Record<string, Stored> = {};
    for (const column of columns) {
      const { name, spec } = column;
      if (!Object.hasOwn(given, name)) missing[name] = await this.of(type, column);
      else if (spec.sequence !== undefined && Number.isSafeInteger(given[name]))
        this.#defaults.sequences.skipPast(spec.sequence, given[name] as number);
    }
    return missing;
  }

  /**
   * Like `missingFrom`, for a table of an earlier version. A column is left out if it has no
   * default, or if its sequence no longer exists. A later version may not need it, so only the
   * hub's own version reports it as missing.
   */
  async earlierMissingFrom(
    type: TableModel,
    given: Readonly<Record<string, unknown>>,
  ): Promise<Values> {
    const { sequences } = this.rows.catalogue.model.schema;
    const columns = type.columns.filter((column) => {
      const { sequence } = column.spec;
      if (sequence !== undefined) return Object.hasOwn(sequences, sequence);
      return column.nullable || hasDefault(column);
    });
    return this.missingFrom(type, given, columns);
  }

  async #start(sequence: string): Promise<void> {
    const { schema, storedTables } = this.rows.catalogue.model;
    const end = (schema.sequences[sequence]!.step ?? 1) > 0 ? 'max' : 'min';
    for (const table of storedTables) {
      for (const column of table.columns.filter(({ spec }) => spec.sequence === sequence)) {
        const last = await this.rows.extreme(table, column, end);
        if (last !== null) this.#defaults.sequences.skipPast(sequence, last);
      }
    }
    this.#started.add(sequence);
  }
}
