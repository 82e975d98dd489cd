import type { Action } from '../api/block-options.js';
import { conditionOfCode } from '../errors/error-codes.js';
import { HoldfastError } from '../errors/holdfast-error.js';

/** The `undo` of a jump that undoes nothing. It is deeper than any block. */
export const NO_UNDO = Infinity;

/**
 * A `leave`, `next`, `retry` or return on its way to a block. Blocks are identified by their depth.
 */
export interface Jump {
  readonly kind: 'jump';
  readonly action: Action;
  readonly target: number;
  /** Blocks at this depth and deeper are undone; the others commit as they are left. */
  readonly undo: number;
  readonly value?: unknown;
  /** The program asked for this jump, so it is warned if loop protection changes it. */
  readonly explicit?: boolean;
}

export interface Stop {
  readonly kind: 'stop';
  readonly error: HoldfastError;
  /** No block deeper than this may handle it: an inner block cannot call off an outer time limit. */
  readonly within?: number;
}

/** Why a block's body ended, if not by reaching its end. */
export type Exit =
  | Jump
  | Stop
  | { readonly kind: 'error' | 'endkey' | 'abnormal'; readonly error: unknown }
  | { readonly kind: 'quit' };

/**
 * What a jump or a QUIT throws to unwind JavaScript's stack. It is not an Error, so it captures no
 * stack trace. It carries no data: the block stack remembers the exit, so a `catch` cannot lose it.
 */
export const SIGNAL = Object.freeze({
  name: 'HoldfastSignal',
  message: 'A block is being left. Throw this on, or use b.attempt() instead of try/catch.',
});

/**
 * Of two exits, the one with the higher rank wins. A user's `catch` cannot cancel a rank above 0.
 */
export const rank: Record<Exit['kind'], number> = {
  error: 0,
  endkey: 0,
  jump: 1,
  quit: 1,
  stop: 2,
  abnormal: 3,
};

/** Between two STOPs, the one that fewer blocks may handle wins. */
export function outranks(exit: Exit, other: Exit): boolean {
  if (exit.kind !== 'stop' || other.kind !== 'stop') return rank[exit.kind] > rank[other.kind];
  return (exit.within ?? Infinity) < (other.within ?? Infinity);
}

export function exitFor(thrown: unknown): Exit {
  if (thrown instanceof HoldfastError) {
    const kind = conditionOfCode[thrown.code] ?? 'error';
    return { kind, error: thrown } as Exit;
  }
  if (thrown === SIGNAL) {
    const message = 'A steering signal was kept and thrown later. Steer with the handle instead.';
    return { kind: 'abnormal', error: new HoldfastError('MISUSE', message) };
  }
  const isBug = thrown instanceof TypeError || thrown instanceof ReferenceError;
  return { kind: isBug ? 'abnormal' : 'error', error: thrown };
}

/** The value that user code can catch while an exit unwinds. */
export function thrownBy(exit: Exit): unknown {
  return 'error' in exit ? exit.error : SIGNAL;
}
