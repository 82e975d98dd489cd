import { sql } from '../../../engine/src/index.js';
import { dependencyOrder, quote } from '../../../engine/src/internal.js';
import type { FlatTable } from './flat-table.js';
import type { TypedRow } from './row-reader.js';
import type { UntypedTransaction } from './untyped-transaction.js';

/** Rows that can only be written together: one row, or a cycle of rows that refer to each other. */
export type Group = readonly TypedRow[];

/**
 * Postpones each row that refers to a later row of the same table, until that parent has been read.
 */
export class ParentsFirst {
  readonly #table: string;
  readonly #key: string;
  readonly #references: readonly string[];
  /** The postponed rows, under the key of each parent that they wait for. */
  readonly #waitingFor = new Map<unknown, TypedRow[]>();
  /** For each postponed row, the number of parents that it still waits for. */
  readonly #missingParents = new Map<TypedRow, number>();

  constructor({ lineage, family, key, columns }: FlatTable) {
    this.#table = lineage[0]!;
    this.#key = key[0]!;
    this.#references = columns
      .filter(({ reference }) => reference && family.includes(reference.table))
      .map((it) => it.name);
  }

  /**
   * Returns the rows that can be written now, parents first. The rows that earlier calls returned
   * must have been written.
   */
  async takeReady(tx: UntypedTransaction, rows: readonly TypedRow[]): Promise<Group[]> {
    if (this.#references.length === 0) return rows.map((row) => [row]);
    const present = await this.#stored(tx, new Set(rows.flatMap((row) => this.#parentsOf(row))));
    const ready: TypedRow[] = [];
    for (const row of rows) {
      const absent = this.#parentsOf(row).filter((key) => !present.has(key));
      if (absent.length > 0) this.#postpone(row, absent);
      else this.#release(row, present, ready);
    }
    return ready.map((row) => [row]);
  }

  /**
   * Returns the rows that are still postponed at the end of the file: those in cycles, those whose
   * parent is missing, and those that refer to either.
   */
  takeRemaining(): Group[] {
    const rows = [...this.#missingParents.keys()];
    const byKey = new Map(rows.toReversed().map((row) => [row.values[this.#key], row]));
    const parents = (row: TypedRow): TypedRow[] =>
      this.#parentsOf(row).flatMap((key) => byKey.get(key) ?? []);
    const children = (row: TypedRow): TypedRow[] => {
      const key = row.values[this.#key];
      return byKey.get(key) === row ? (this.#waitingFor.get(key) ?? []) : [];
    };

    // Kosaraju's algorithm, which here finds the strongly connected components parents first.
    const grouped = new Set<TypedRow>();
    const groups: Group[] = [];
    for (const row of dependencyOrder(rows.toReversed(), children).reverse()) {
      if (grouped.has(row)) continue;
      const group = dependencyOrder([row], (it) => parents(it).filter((up) => !grouped.has(up)));
      for (const member of group) grouped.add(member);
      groups.push(group);
    }
    return groups;
  }

  #postpone(row: TypedRow, keys: readonly unknown[]): void {
    this.#missingParents.set(row, keys.length);
    for (const key of keys) {
      const waiting = this.#waitingFor.get(key);
      if (waiting) waiting.push(row);
      else this.#waitingFor.set(key, [row]);
    }
  }

  #release(row: TypedRow, present: Set<unknown>, ready: TypedRow[]): void {
    ready.push(row);
    for (let at = ready.length - 1; at < ready.length; at++) {
      const key = ready[at]!.values[this.#key];
      present.add(key);
      for (const child of this.#waitingFor.get(key) ?? []) {
        const left = this.#missingParents.get(child)! - 1;
        this.#missingParents.set(child, left);
        if (left > 0) continue;
        this.#missingParents.delete(child);
        ready.push(child);
      }
      this.#waitingFor.delete(key);
    }
  }

  #parentsOf({ values }: TypedRow): unknown[] {
    return this.#references
      .map((name) => values[name])
      .filter((key) => key !== null && key !== undefined && key !== values[this.#key]);
  }

  /**
   * Finds which keys are stored. It uses SQL, because a find trigger may hide a record that can
   * still be referred to.
   */
  async #stored(tx: UntypedTransaction, keys: ReadonlySet<unknown>): Promise<Set<unknown>> {
    if (keys.size === 0) return new Set();
    const [table, key] = [sql.raw(quote(this.#table)), sql.raw(quote(this.#key))];
    const found = await tx.query(sql`
      SELECT ${key} AS found FROM ${table}
      WHERE ${key} IN (SELECT value FROM json_each(${JSON.stringify([...keys])}))`);
    return new Set(found.map((row) => row.found));
  }
}
