import type { Action } from '../api/block-options.js';
import { conditionOfCode } from '../errors/error-codes.js';
import { HoldfastError } from '../errors/holdfast-error.js';

/** The `undo` of a steer that undoes nothing: deeper than any block. */
export const NO_UNDO = Infinity;

/** A jump to a block. Blocks are named by their depth. */
export interface Steer {
  readonly kind: 'steer';
  readonly action: Action;
  readonly target: number;
  /** Blocks at this depth and deeper are undone; the others commit as they are left. */
  readonly undo: number;
  readonly value?: unknown;
  /** The steer is the program's own wish, so a change by loop protection deserves a warning. */
  readonly asked?: boolean;
}

export interface Stop {
  readonly kind: 'stop';
  readonly error: HoldfastError;
  /** No block deeper than this may handle it: an inner block cannot call off an outer time limit. */
  readonly within?: number;
}

/** Why a block's body ended, if not by reaching its end. */
export type Exit =
  | Steer
  | Stop
  | { readonly kind: 'error' | 'endkey' | 'abnormal'; readonly error: unknown }
  | { readonly kind: 'quit' };

/**
 * What steering throws to unwind JavaScript's stack. It is no Error, so it captures no trace, and
 * it carries nothing: the block stack remembers the exit, where a `catch` cannot lose it.
 */
export const SIGNAL = Object.freeze({
  name: 'HoldfastSignal',
  message: 'A block is being left. Throw this on, or use b.attempt() instead of try/catch.',
});

/** Of two exits, the one with the higher rank takes place. Ranks above 0 outlast a `catch`. */
export const rank: Record<Exit['kind'], number> = {
  error: 0,
  endkey: 0,
  steer: 1,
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

/** What user code sees in flight while an exit unwinds. */
export function thrownBy(exit: Exit): unknown {
  return 'error' in exit ? exit.error : SIGNAL;
}
