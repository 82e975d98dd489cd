import type { ContextInfo } from '../errors/context-info.js';
import type { HoldfastError } from '../errors/holdfast-error.js';

export type BlockKind =
  | 'do'
  | 'transaction'
  | 'repeat'
  | 'forEach'
  | 'forFirst'
  | 'forLast'
  | 'editing'
  | 'procedure'
  | 'function'
  | 'trigger'
  /** Wraps a data call made on `db`, or a write made outside any transaction. */
  | 'statement';

export type Condition = 'error' | 'endkey' | 'stop' | 'quit';

/** What a block reports about itself. */
export interface BlockInfo {
  readonly kind: BlockKind;
  readonly label: string | undefined;
  /** 0 for the block that the call began with. */
  readonly depth: number;
  /** 0 outside a transaction, 1 in one, and 1 more for each sub-transaction. */
  readonly transactionLevel: number;
  readonly transactionId: number | undefined;
  readonly openedTransaction: boolean;
  readonly handles: readonly Condition[];
  /** Whether the latest iteration was undone. */
  readonly undone: boolean;
}

/** State that can return to an earlier point. `snapshot` must not be affected by later changes. */
export interface Undoable<Snapshot = unknown> {
  snapshot(): Snapshot;
  restore(snapshot: Snapshot): void;
}

/** Takes part in the end of a (sub-)transaction. `full` is false for a sub-transaction. */
export interface Participant {
  /** Throw to refuse the commit. That is an ERROR in the block. */
  validate?(full: boolean): unknown;
  /**
   * At the end of a full transaction, when all have validated: the last step that can still undo
   * it by throwing. The database takes this step last, so `commit` means that it is stored.
   */
  persist?(): unknown;
  commit?(full: boolean): unknown;
  /** An undo is certain, though the blocks inside may still have to unwind. */
  rollbackPending?(): void;
  rollback?(full: boolean): unknown;
}

/** Follows a block's life, with or without a transaction. */
export interface Finalizer {
  /** Before each iteration but the first. */
  iterate?(): unknown;
  /** Before an iteration is repeated. */
  retry?(): unknown;
  /** The block could not start. `finished` follows. */
  failed?(error: unknown): unknown;
  /** The block has ended, in whatever way. */
  finished?(): unknown;
}

export interface ConditionEvent {
  readonly condition: Condition;
  readonly error: unknown;
  /** The innermost block that it reached. */
  readonly block: BlockInfo;
}

export interface BatchEvent {
  readonly table: string;
  readonly id: unknown;
  readonly fields: readonly string[];
}

/** Observes one context: one call, or one transaction of a page. */
export interface Listeners {
  blockStart?(block: BlockInfo): void;
  blockEnd?(block: BlockInfo): void;
  /** Called once for each condition, handled or not. */
  condition?(event: ConditionEvent): void;
  /** Return true to pass a STOP on past a block whose `onStop` would take it. */
  vetoStop?(block: BlockInfo, error: HoldfastError): boolean;
  /** These two are called before and after a write of several fields, its triggers included. */
  batchStart?(event: BatchEvent): void;
  batchEnd?(event: BatchEvent): void;
  /** The context is over and holds no locks. */
  contextEnd?(): void;
}

/** Called as each context starts. */
export type ListenerFactory = (context: ContextInfo) => Listeners | undefined;

/** What a call's `onMessage` receives. */
export interface Message {
  /** `'error'` for an error that a handler absorbed, `'warning'` for a likely mistake in the code. */
  readonly level: 'info' | 'warning' | 'error';
  readonly text: string;
  readonly error?: unknown;
}

/** How often blocks of one kind and label ran in one procedure, and for how long. */
export interface BlockStatistic {
  /** The name of the context: the procedure that the page called. */
  readonly context: string;
  readonly kind: BlockKind;
  readonly label: string;
  readonly runs: number;
  readonly iterations: number;
  readonly undone: number;
  /** Inner blocks and waits included. */
  readonly milliseconds: number;
}
