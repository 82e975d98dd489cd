import type { BlockControl } from './block-control.js';
import type { Finalizer } from './block-hooks.js';

/** What happens after a block is undone. */
export type Action = 'leave' | 'next' | 'retry' | 'return' | 'returnError';

/** What a block does about a condition: undo and act, or `'throw'` to pass it on. */
export type Handler =
  | Action
  | 'throw'
  | {
      readonly action: Action;
      /** The block to undo, if not this one. For `onQuit`, which commits otherwise, `true` will do. */
      readonly undo?: BlockControl | true;
      /** The block to leave or iterate, if not the undone one. */
      readonly target?: BlockControl;
      /** The result for `'return'`, or the error for `'returnError'`. */
      readonly value?: unknown;
    };

/** The options of every block. `B` is the block's handle. */
export interface BlockOptions<B> {
  /** A name for messages, introspection and statistics. */
  readonly label?: string;
  /**
   * `'full'` starts a transaction, or a sub-transaction inside one. `'sub'` is a sub-transaction
   * inside a transaction and nothing outside one. In a loop, each iteration has its own.
   */
  readonly transaction?: 'full' | 'sub' | 'none';
  /** For a thrown error. */
  readonly onError?: Handler;
  /** For `endkey()`, a cancelled prompt or a cursor read past its end. */
  readonly onEndkey?: Handler;
  /** For `stop()`, an aborted signal, `stopAfter`, a lock timeout, a deadlock or a storage failure. */
  readonly onStop?: Handler;
  /** For `quit()`. */
  readonly onQuit?: Handler;
  /** Runs after an error has undone the block. Unless it throws, the error is handled. Its value is ignored. */
  readonly catch?: (error: unknown, block: B) => unknown;
  /** Runs after each iteration's commit or undo. To give a result, call `block.return()`. */
  readonly finally?: (block: B) => unknown;
  /** Raises STOP when one iteration takes longer than this many milliseconds. */
  readonly stopAfter?: number;
  /** Finalizers that are attached before the block starts, so they are also called if it fails to start. */
  readonly finalizers?: readonly Finalizer[];
}

/** The options that make a block loop, or end a loop early. */
export interface LoopOptions {
  /** Tested before each iteration. */
  readonly while?: () => boolean | Promise<boolean>;
  /** The counter's first value; 1 unless given. */
  readonly from?: number;
  /** The counter's last value. A function is read again before each iteration. */
  readonly to?: number | (() => number | Promise<number>);
  /** The counter's step; 1 unless given. It may be negative. */
  readonly by?: number;
}
