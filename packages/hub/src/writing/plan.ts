import {
  changedPositions,
  dependencyOrder,
  duplicate,
  type Edit,
  identityOf,
  type Key,
  type Reference,
  type Stored,
  type StoredRow,
  type TableModel,
} from '../../../engine/src/internal.js';
import type { Address, RowChange, ScopeRows } from '../tables/scope-rows.js';
import { readReferrers } from './read-ahead.js';

/** A record that a delete has reached, with those that go because of it. */
interface Doomed extends Address {
  readonly children: Doomed[];
}

/**
 * What some edits would do to a scope's rows, cascades included. Nothing is written while it is
 * made and judged, so a refusal has nothing to undo.
 */
export class Plan {
  readonly changes: RowChange[] = [];
  readonly #planned = new Map<string, StoredRow | undefined>();
  /** For each record, the edits that are still to come. */
  readonly #ahead = new Map<string, Set<Edit>>();
  readonly #cascaded = new Set<string>();

  private constructor(readonly rows: ScopeRows) {}

  static async of(edits: readonly Edit[], rows: ScopeRows): Promise<Plan> {
    const plan = new Plan(rows);
    const ahead = plan.#ahead;
    for (const edit of edits) {
      const identity = identityOf(edit.table, edit.key!);
      ahead.set(identity, (ahead.get(identity) ?? new Set<Edit>()).add(edit));
    }
    for (const edit of edits) await plan.#add(edit);
    return plan;
  }

  /** A row as it is after the changes so far. */
  async row(table: TableModel, key: Key): Promise<StoredRow | undefined> {
    const identity = identityOf(table, key);
    return this.#planned.has(identity) ? this.#planned.get(identity) : this.rows.get(table, key);
  }

  /** The rows that referred to a record before the plan, and still do. */
  async referrers({ child, column }: Reference, key: Key): Promise<StoredRow[]> {
    const [stored] = await this.rows.referrers(child, column, [key]);
    return stored!.flatMap((before) => {
      const identity = identityOf(child, child.keyOf(before));
      const row = this.#planned.has(identity) ? this.#planned.get(identity) : before;
      return row?.[column.position] === key ? [row] : [];
    });
  }

  async #add(edit: Edit): Promise<void> {
    const { op, table, type = table, values } = edit;
    const key = edit.key!;
    const identity = identityOf(table, key);
    this.#ahead.get(identity)!.delete(edit);
    const before = await this.row(table, key);

    if (op === 'create') {
      const after = type.rowOf(({ name }) => values[name] as Stored);
      if (before) throw duplicate(table, table.keyColumns, after);
      return this.#note({ table, key, before, after });
    }
    if (!before && this.#cascaded.has(identity)) return;
    if (!before || !type.has(before)) throw type.notFound(key);
    if (op === 'delete') return this.#delete({ table, key, children: [] });

    const after = before.slice();
    for (const [name, value] of Object.entries(values)) {
      after[table.typeOf(before).column(name).position] = value;
    }
    if (changedPositions(before, after).length > 0) this.#note({ table, key, before, after });
  }

  /** Children go before their parents. What restricts the delete is left for the end to find. */
  async #delete(root: Doomed): Promise<void> {
    const reached = new Map([[identityOf(root.table, root.key), root]]);
    for (let level = [root]; level.length > 0;) {
      await readReferrers(this.rows, level);
      const next: Doomed[] = [];
      for (const parent of level) await this.#follow(parent, reached, next);
      level = next;
    }
    for (const { table, key } of dependencyOrder([root], ({ children }) => children)) {
      this.#note({ table, key, before: await this.row(table, key), after: undefined });
    }
  }

  async #follow(parent: Doomed, reached: Map<string, Doomed>, next: Doomed[]): Promise<void> {
    for (const reference of parent.table.referrers) {
      const { child: table, column, onDelete } = reference;
      if (onDelete === 'restrict') continue;
      for (const before of await this.referrers(reference, parent.key)) {
        const key = table.keyOf(before);
        const identity = identityOf(table, key);
        if (this.#isSeenTo(identity, column.name)) continue;
        if (onDelete === 'setNull') {
          this.#note({ table, key, before, after: before.with(column.position, null) });
          continue;
        }
        const doomed = reached.get(identity) ?? { table, key, children: [] };
        if (!reached.has(identity)) next.push(doomed);
        reached.set(identity, doomed);
        parent.children.push(doomed);
        // It is in hand, so `row` need not read it again.
        this.#planned.set(identity, before);
        this.#cascaded.add(identity);
      }
    }
  }

  /** Whether an edit still to come deletes a record, or moves this reference of it. */
  #isSeenTo(identity: string, field: string): boolean {
    return [...(this.#ahead.get(identity) ?? [])].some(
      ({ op, values }) => op === 'delete' || (op === 'set' && Object.hasOwn(values, field)),
    );
  }

  #note(change: RowChange): void {
    this.#planned.set(identityOf(change.table, change.key), change.after);
    this.changes.push(change);
  }
}
