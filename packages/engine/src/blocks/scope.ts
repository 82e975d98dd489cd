import type { Participant, Undoable } from '../api/block-hooks.js';

/** State that knows when it came to be, so that undo can forget it once it is out of reach. */
export interface Dated extends Undoable {
  /** The serial of the latest scope that had been opened at the time. */
  readonly born?: number;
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
  #saved: Map<Dated, unknown> | undefined;
  #doomed = false;

  constructor(
    readonly parent: Scope | undefined,
    readonly transaction: Transaction,
    readonly serial: number,
  ) {
    this.level = (parent?.level ?? 0) + 1;
  }

  /** Call before `state` changes. Only the first call in a scope takes a snapshot. */
  remember(state: Dated): void {
    this.#saved ??= new Map();
    if (!this.#saved.has(state)) this.#saved.set(state, state.snapshot());
  }

  /** Who hears of this scope's end, in order: the last to join is the first to hear. */
  audience(): Participant[] | undefined {
    if (this.parent && !this.participants) return undefined;
    const own = this.participants ?? [];
    return [...(this.parent ? own : new Set([...this.transaction.participants, ...own]))].reverse();
  }

  /** True the first time, when the participants have yet to hear that an undo is coming. */
  doom(): boolean {
    const first = !this.#doomed;
    this.#doomed = true;
    return first;
  }

  /**
   * Hands the snapshots to the parent, whose undo must still reach this work. It keeps its own
   * where it has one, so a long loop holds one snapshot for each thing changed, not for each change.
   */
  commit(): void {
    const { parent } = this;
    if (!parent || !this.#saved) return;
    for (const [state, snapshot] of this.#saved) {
      if ((state.born ?? 0) >= this.serial) continue;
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
