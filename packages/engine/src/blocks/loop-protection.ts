import { NO_UNDO, type Jump } from './exit.js';
import type { Frame } from './frame.js';

export type Move = 'leave' | 'next' | 'retry';

/**
 * What a block does about a jump that targets it. An undone iteration that runs again with nothing
 * changed would fail in the same way for ever, so the block moves on or is left instead.
 */
export function nextMove(frame: Frame, jump: Jump, hadInput: boolean): Move {
  const advances = frame.loops && (frame.kind === 'forEach' || frame.options.to !== undefined);
  if (jump.action === 'retry') {
    if (hadInput || frame.askedIfRetry) return 'retry';
    const move = advances ? 'next' : 'leave';
    if (jump.explicit) {
      frame.warn(
        `A retry of ${frame.name} would spin, as no prompt was answered in it, so it became '${move}'. ` +
          'To allow it, call isRetry() in the body and do something different when that is true.',
      );
    }
    return move;
  }
  if (jump.action !== 'next' || !frame.loops) return 'leave';
  if (jump.undo === NO_UNDO || advances || hadInput) return 'next';
  if (jump.explicit) {
    frame.warn(
      `Undo and next in ${frame.name} would spin, as nothing moves it on, so it became 'leave'. ` +
        "Give the loop a 'to', or put the work that may fail in a block of its own.",
    );
  }
  return 'leave';
}
