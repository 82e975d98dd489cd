import type { Participant, Undoable } from '../api/block-hooks.js';

/**
 * Undoable state that knows when it was created. A scope that commits drops the snapshots of state
 * that was created inside it, because no outer undo needs them.
 */
export interface UndoableState extends Undoable {
  /** The serial number of the latest scope that had been opened when the state was created. */
  readonly createdAtSerial?: number;
}

export interface Transaction {
  readonly id: number;
  readonly since: number;
  /** Called once, after those of the outermost scope. */
  readonly participants: Set<Participant>;
}

/** An open transaction or sub-transaction: what has to be restored if it is undone. */
export class Scope {
  readonly level: number;
  participants: Set<Participant> | undefined;
  #saved: Map<UndoableState, unknown> | undefined;
  #willBeUndone = false;

  constructor(
    readonly parent: Scope | undefined,
    readonly transaction: Transaction,
    readonly serial: number,
  ) {
    this.level = (parent?.level ?? 0) + 1;
  }

  /** Call before `state` changes. Only the first call in a scope takes a snapshot. */
  remember(state: UndoableState): void {
    this.#saved ??= new Map();
    if (!this.#saved.has(state)) this.#saved.set(state, state.snapshot());
  }

  /** The participants to call at this scope's end. The last to join is called first. */
  participantsInOrder(): Participant[] | undefined {
    if (this.parent && !this.participants) return undefined;
    const own = this.participants ?? [];
    return [...(this.parent ? own : new Set([...this.transaction.participants, ...own]))].reverse();
  }

  /**
   * Notes that the scope will be undone. Returns true the first time, so that participants are told
   * only once.
   */
  markForUndo(): boolean {
    const first = !this.#willBeUndone;
    this.#willBeUndone = true;
    return first;
  }

  /**
   * Passes the snapshots to the parent, because undoing the parent must still undo this work. The
   * parent keeps its own snapshot where it has one, so a long loop holds one for each piece of
   * state and not one for each change.
   */
  commit(): void {
    const { parent } = this;
    if (!parent || !this.#saved) return;
    for (const [state, snapshot] of this.#saved) {
      if ((state.createdAtSerial ?? 0) >= this.serial) continue;
      parent.#saved ??= new Map();
      if (!parent.#saved.has(state)) parent.#saved.set(state, snapshot);
    }
  }

  /** What undoes the scope, one step for each piece of state. */
  restorers(): (() => void)[] {
    const saved = [...(this.#saved ?? [])].reverse();
    return saved.map(
      ([state, snapshot]) =>
        () =>
          state.restore(snapshot),
    );
  }
}
