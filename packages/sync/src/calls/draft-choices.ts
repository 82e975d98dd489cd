import type { Choice } from '../../../engine/src/index.js';
import {
  type RowSource,
  sameData,
  type StoredCollision,
  valuesOf,
} from '../../../engine/src/internal.js';
import type { Outgoing } from '../ledger/outgoing.js';
import { collisionToWire, Resolutions } from '../protocol/collisions.js';
import type { WireCollision, WireEdit } from '../protocol/messages.js';
import { valueToWire } from '../protocol/wire-edits.js';

/** Settles the collisions of a draft that is saved again, as far as the user has settled them. */
export class DraftChoices {
  readonly open: WireCollision[] = [];

  readonly #resolutions: Resolutions;
  readonly #edits: readonly WireEdit[];
  #firstEdits: Map<string, WireEdit> | undefined;

  constructor({ resolutions, edits }: Outgoing) {
    this.#resolutions = new Resolutions(resolutions);
    this.#edits = edits;
  }

  choose(collision: StoredCollision, rows: RowSource): Choice | undefined {
    const choice =
      this.#resolutions.choiceFor(collision) ??
      (this.#isAsBefore(collision, rows) ? 'mine' : undefined);
    if (choice === undefined) this.open.push(collisionToWire(collision));
    return choice;
  }

  /**
   * With no history, each record that a cascade or a link reaches is reported as a collision. It is none
   * if the earlier run changed that record too, and found there the values that it has now.
   */
  #isAsBefore({ kind, table, key, field, base }: StoredCollision, rows: RowSource): boolean {
    if (base !== undefined || (kind !== 'referred' && kind !== 'field')) return false;
    this.#firstEdits ??= new Map(
      this.#edits.toReversed().map((it) => [JSON.stringify([it.table, it.key]), it]),
    );
    const found = this.#firstEdits.get(JSON.stringify([table.name, key]))?.base;
    if (!found || !Object.hasOwn(found, field)) return false;
    const now = valuesOf(table.storage, rows.row(table.storage, key!)!);
    return Object.entries(found).every(([name, value]) =>
      sameData(value, valueToWire(now[name] ?? null)),
    );
  }
}
