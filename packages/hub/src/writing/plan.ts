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
import type { RecordKey, RowChange, ScopeRows } from '../tables/scope-rows.js';
import { readReferrers } from './read-ahead.js';

/** A record that is to be deleted, with the records that the delete cascades to. */
interface DeleteNode extends RecordKey {
  readonly children: DeleteNode[];
}

/**
 * The changes that some edits would make to a scope's rows, including cascades. Nothing is written
 * while a plan is built and checked, so a refusal has nothing to undo.
 */
export class Plan {
  readonly changes: RowChange[] = [];
  readonly #planned = new Map<string, StoredRow | undefined>();
  /** For each record, the edits that are still to come. */
  readonly #remaining = new Map<string, Set<Edit>>();
  readonly #cascaded = new Set<string>();

  private constructor(readonly rows: ScopeRows) {}

  static async of(edits: readonly Edit[], rows: ScopeRows): Promise<Plan> {
    const plan = new Plan(rows);
    const remaining = plan.#remaining;
    for (const edit of edits) {
      const identity = identityOf(edit.table, edit.key!);
      remaining.set(identity, (remaining.get(identity) ?? new Set<Edit>()).add(edit));
    }
    for (const edit of edits) await plan.#addEdit(edit);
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

  async #addEdit(edit: Edit): Promise<void> {
    const { op, table, type = table, values } = edit;
    const key = edit.key!;
    const identity = identityOf(table, key);
    this.#remaining.get(identity)!.delete(edit);
    const before = await this.row(table, key);

    if (op === 'create') {
      const after = type.rowOf(({ name }) => values[name] as Stored);
      if (before) throw duplicate(table, table.keyColumns, after);
      return this.#addChange({ table, key, before, after });
    }
    if (!before && this.#cascaded.has(identity)) return;
    if (!before || !type.has(before)) throw type.notFound(key);
    if (op === 'delete') return this.#delete({ table, key, children: [] });

    const after = before.slice();
    for (const [name, value] of Object.entries(values)) {
      after[table.typeOf(before).column(name).position] = value;
    }
    if (changedPositions(before, after).length > 0) this.#addChange({ table, key, before, after });
  }

  /**
   * Children are deleted before their parents. References that restrict the delete are found later,
   * by `checkReferences`.
   */
  async #delete(root: DeleteNode): Promise<void> {
    const reached = new Map([[identityOf(root.table, root.key), root]]);
    let level = [root];
    while (level.length > 0) {
      await readReferrers(this.rows, level);
      const next: DeleteNode[] = [];
      for (const parent of level) await this.#cascade(parent, reached, next);
      level = next;
    }
    for (const { table, key } of dependencyOrder([root], ({ children }) => children)) {
      this.#addChange({ table, key, before: await this.row(table, key), after: undefined });
    }
  }

  async #cascade(
    parent: DeleteNode,
    reached: Map<string, DeleteNode>,
    next: DeleteNode[],
  ): Promise<void> {
    for (const reference of parent.table.referrers) {
      const { child: table, column, onDelete } = reference;
      if (onDelete === 'restrict') continue;
      for (const before of await this.referrers(reference, parent.key)) {
        const key = table.keyOf(before);
        const identity = identityOf(table, key);
        if (this.#isHandledLater(identity, column.name)) continue;
        if (onDelete === 'setNull') {
          this.#addChange({ table, key, before, after: before.with(column.position, null) });
          continue;
        }
        const node = reached.get(identity) ?? { table, key, children: [] };
        if (!reached.has(identity)) next.push(node);
        reached.set(identity, node);
        parent.children.push(node);
        // The row has been read already, so `row` need not read it again.
        this.#planned.set(identity, before);
        this.#cascaded.add(identity);
      }
    }
  }

  /**
   * Whether a later edit deletes the record or changes this reference, so that no cascade is
   * needed.
   */
  #isHandledLater(identity: string, field: string): boolean {
    return [...(this.#remaining.get(identity) ?? [])].some(
      ({ op, values }) => op === 'delete' || (op === 'set' && Object.hasOwn(values, field)),
    );
  }

  #addChange(change: RowChange): void {
    this.#planned.set(identityOf(change.table, change.key), change.after);
    this.changes.push(change);
  }
}
