import { NO_UNDO, type Steer } from './exit.js';
import type { Frame } from './frame.js';

export type Move = 'leave' | 'next' | 'retry';

/**
 * What a block does about a steer that is aimed at it. An undone iteration that is run again with
 * nothing changed would fail in the same way for ever, so such a move is changed into one that ends.
 */
export function protectedMove(frame: Frame, steer: Steer, hadInput: boolean): Move {
  const advances = frame.loops && (frame.kind === 'forEach' || frame.options.to !== undefined);
  if (steer.action === 'retry') {
    if (hadInput || frame.askedIfRetry) return 'retry';
    const move = advances ? 'next' : 'leave';
    if (steer.asked) {
      frame.warn(
        `A retry of ${frame.name} would spin, as no prompt was answered in it, so it became '${move}'. ` +
          'To allow it, call isRetry() in the body and do something different when that is true.',
      );
    }
    return move;
  }
  if (steer.action !== 'next' || !frame.loops) return 'leave';
  if (steer.undo === NO_UNDO || advances || hadInput) return 'next';
  if (steer.asked) {
    frame.warn(
      `Undo and next in ${frame.name} would spin, as nothing moves it on, so it became 'leave'. ` +
        "Give the loop a 'to', or put the work that may fail in a block of its own.",
    );
  }
  return 'leave';
}
