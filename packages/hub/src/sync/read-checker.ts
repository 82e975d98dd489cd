import { HoldfastError } from '../../../engine/src/index.js';
import {
  type ColumnModel,
  type Key,
  keyFrom,
  type StoredRow,
  type TableModel,
  uniqueKeyOf,
} from '../../../engine/src/internal.js';
import {
  checkFromWire,
  type Cursor,
  digestOf,
  isByKey,
  type KeyedEdit,
  type PulledCommit,
  type ReadCheck,
  sampleRowOf,
  type ValueCheck,
} from '../../../sync/src/internal.js';
import type { Scope } from '../log/scopes.js';
import type { RecordKey } from '../tables/scope-rows.js';

/** A device that is further behind than this has to pull before a whole table is vouched for. */
const MAX_COMMITS_BEHIND = 1000;
const MAX_BYTES_BEHIND = 4 * 1024 * 1024;

/** A check in the terms of the hub's schema. */
export type ParsedCheck =
  | (ValueCheck & { readonly kind: 'values'; readonly digest: string | undefined })
  | { readonly kind: 'table'; readonly table: TableModel }
  | { readonly kind: 'unverifiable' };

/** The records that checks name by their keys. */
export const recordsIn = (checks: readonly ParsedCheck[]): RecordKey[] =>
  checks.flatMap((check) =>
    check.kind === 'values' && isByKey(check)
      ? { table: check.table, key: keyFrom(check.values) }
      : [],
  );

/** The records that have some values in `columns`, for the values that a check asks about. */
interface Index {
  readonly table: TableModel;
  readonly columns: readonly ColumnModel[];
  readonly groups: Map<Key | undefined, Map<Key, StoredRow>>;
  readonly groupOfRecord: Map<Key, Map<Key, StoredRow>>;
}

/**
 * Tells whether the reads of a call would give the same at the hub now. What it cannot verify counts
 * as changed. It reads ahead for all pushes of a group, so it must be told of each commit.
 */
export class ReadChecker {
  readonly #scope: Scope;
  readonly #indexes = new Map<string, Index>();
  /** For each storage table, the commits of this group that have changed it. */
  readonly #newCommits = new Map<TableModel, string[]>();
  readonly #tablesChangedAfter = new Map<string, ReadonlySet<TableModel | undefined> | undefined>();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  parse(check: ReadCheck): ParsedCheck {
    const { model } = this.#scope.rows.catalogue;
    const { where, digest } = check;
    try {
      const table = model.table(check.table).storage;
      if (table.temp) return { kind: 'unverifiable' };
      if (!where) return digest === undefined ? { kind: 'table', table } : { kind: 'unverifiable' };
      if (Object.keys(where).length === 0) return { kind: 'unverifiable' };
      return { kind: 'values', ...checkFromWire(model, check), digest };
    } catch (thrown) {
      if (thrown instanceof HoldfastError) return { kind: 'unverifiable' };
      throw thrown;
    }
  }

  /** Loads the records of all checks by equality in one round trip. It must come before any commit. */
  async readAhead(checks: readonly ParsedCheck[]): Promise<void> {
    const { rows } = this.#scope;
    const wanted = new Map<Index, ValueCheck[]>();
    for (const check of checks) {
      if (check.kind !== 'values' || isByKey(check)) continue;
      const index = this.#indexFor(check);
      if (index.groups.has(groupNameOf(check))) continue;
      index.groups.set(groupNameOf(check), new Map());
      if (!wanted.get(index)?.push(check)) wanted.set(index, [check]);
    }
    const filling = [...wanted].map(async ([index, list]) => {
      const tuples = list.map(({ values }) => values);
      for (const row of (await rows.lookUp(index.table, index.columns, tuples)).flat())
        place(index, index.table.keyOf(row), row);
    });
    await Promise.all(filling);
  }

  /**
   * `seen` has the ids of the commits after `cursor` that the call has seen nevertheless, as they came
   * from its own device.
   */
  async allHold(
    checks: readonly ParsedCheck[],
    cursor: Cursor,
    seen: ReadonlySet<string> = new Set(),
  ): Promise<boolean> {
    for (const check of checks) {
      if (check.kind === 'unverifiable') return false;
      const holds =
        check.kind === 'table'
          ? await this.#isUnchanged(check.table, cursor, seen)
          : digestOf(check.table, await this.#rowsFor(check), check.fields) === check.digest;
      if (!holds) return false;
    }
    return true;
  }

  async noteCommit(id: string, edits: readonly KeyedEdit[]): Promise<void> {
    for (const table of new Set(edits.map((edit) => edit.table)))
      if (!this.#newCommits.get(table)?.push(id)) this.#newCommits.set(table, [id]);
    for (const index of this.#indexes.values()) {
      for (const { table, key } of edits)
        if (table === index.table) place(index, key, await this.#scope.rows.get(table, key));
    }
  }

  async #rowsFor(check: ValueCheck): Promise<StoredRow[]> {
    if (!isByKey(check)) return [...this.#indexFor(check).groups.get(groupNameOf(check))!.values()];
    const row = await this.#scope.rows.get(check.table, keyFrom(check.values));
    return row ? [row] : [];
  }

  #indexFor({ table, columns }: ValueCheck): Index {
    const name = JSON.stringify([table.name, ...columns.map((column) => column.name)]);
    const index = this.#indexes.get(name) ?? {
      table,
      columns,
      groups: new Map(),
      groupOfRecord: new Map(),
    };
    this.#indexes.set(name, index);
    return index;
  }

  async #isUnchanged(
    table: TableModel,
    cursor: Cursor,
    seen: ReadonlySet<string>,
  ): Promise<boolean> {
    if (this.#newCommits.get(table)?.some((id) => !seen.has(id))) return false;
    const name = JSON.stringify([cursor.seq, cursor.id]);
    if (!this.#tablesChangedAfter.has(name))
      this.#tablesChangedAfter.set(name, await this.#readLogAfter(cursor));
    return this.#tablesChangedAfter.get(name)?.has(table) === false;
  }

  /** The tables that have changed between a cursor and this group, if the log can tell. */
  async #readLogAfter(cursor: Cursor): Promise<Set<TableModel | undefined> | undefined> {
    const { log, rows } = this.#scope;
    const behind = log.state.head.seq - cursor.seq;
    if (behind > MAX_COMMITS_BEHIND || !(await log.continues(cursor))) return undefined;
    const commits = await log.page(cursor.seq, behind, MAX_BYTES_BEHIND);
    if (commits.length < behind) return undefined;
    const edits = commits.flatMap((text) => (JSON.parse(text) as PulledCommit).edits);
    return new Set(edits.map(({ table }) => rows.catalogue.model.findTable(table)?.storage));
  }
}

const groupNameOf = (check: ValueCheck): Key | undefined =>
  uniqueKeyOf(check.columns, sampleRowOf(check));

/** Moves a record to the group that it belongs in now. Null equals nothing, so it is in no group. */
function place(
  { columns, groups, groupOfRecord }: Index,
  key: Key,
  row: StoredRow | undefined,
): void {
  groupOfRecord.get(key)?.delete(key);
  const name = row && uniqueKeyOf(columns, row);
  const group = name === undefined ? undefined : groups.get(name);
  if (group) groupOfRecord.set(key, group.set(key, row!));
}
