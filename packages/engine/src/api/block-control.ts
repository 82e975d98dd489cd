import type { ContextInfo } from '../errors/context-info.js';
import type { BlockInfo, Finalizer, Listeners, Participant, Undoable } from './block-hooks.js';

/** A value that is undone together with the data. */
export interface Variable<Value> {
  value: Value;
}

/** What `attempt` resolves to. */
export type Attempt<Value> =
  | { readonly ok: true; readonly value: Value; readonly error: undefined }
  | { readonly ok: false; readonly value: undefined; readonly error: unknown };

/** The part of a block's handle that is about the block itself and not about data. */
export interface BlockControl {
  readonly info: BlockInfo;
  readonly context: ContextInfo;

  /** Commits this block's work, and that of the blocks inside it, and goes on after it. */
  leave(): never;
  /** Commits, and goes on with this loop's next iteration. Leaves a block that does not loop. */
  next(): never;
  /** Undoes this block and repeats the iteration, if that can end differently (see `isRetry`). */
  undo(action?: 'retry'): never;
  /** Undoes this block, then leaves or iterates it or the `target` around it. */
  undo(action: 'leave' | 'next', target?: BlockControl): never;
  /** Undoes this block, then returns a result or an error from the nearest procedure. */
  undo(action: 'return' | 'returnError', value?: unknown): never;
  /** Commits, and returns from the nearest procedure, function or trigger. */
  return(value?: unknown): never;
  /** Commits, returns, and raises the error in the caller. A function yields `null` instead. */
  returnError(error?: unknown): never;
  /** Raises ENDKEY: the user has backed out. */
  endkey(): never;
  /** Raises STOP, which undoes everything up to a block with `onStop`. */
  stop(reason?: string): never;
  /** Raises QUIT, which commits and ends the call. */
  quit(): never;

  /** Whether this iteration is being repeated. Asking allows a retry without user input. */
  isRetry(): boolean;
  /** Runs `body` and returns its ERROR instead of raising it. It is no block and undoes nothing. */
  attempt<Value>(body: (block: this) => Value | Promise<Value>): Promise<Attempt<Value>>;

  /** A variable that undo restores, with the objects, arrays, Maps, Sets and Dates inside it. */
  variable<Value>(initial: Value): Variable<Value>;
  /** Includes any object in undo, until this block's iteration ends. */
  track<Tracked extends Undoable<never> | Undoable>(object: Tracked): Tracked;

  /** Asks the calling tab's `onPrompt` and waits for the answer. A cancelled prompt is ENDKEY. */
  prompt<Answer = unknown>(request: unknown): Promise<Answer>;
  /** Waits for a time, or else until `onPrompt` has answered `{ kind: 'pause' }`. Not user input. */
  pause(milliseconds?: number): Promise<void>;
  /** Reports to the calling tab's `onProgress`. */
  progress(report: unknown): void;
  /** Sends a line to the calling tab's `onMessage`. */
  message(text: string): void;

  /** Joins this block's (sub-)transaction, or the full one. Returns the function that withdraws. */
  participate(participant: Participant, level?: 'block' | 'transaction'): () => void;
  /** Attaches a finalizer to this block or one around it. Returns the function that removes it. */
  addFinalizer(finalizer: Finalizer, to?: 'block' | 'loop' | 'procedure' | 'context'): () => void;
  /** Adds listeners for the rest of the context. Returns the function that removes them. */
  listen(listeners: Listeners): () => void;
}
