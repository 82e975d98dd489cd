import type { Action } from '../api/block-options.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { NO_UNDO, type Jump } from './exit.js';
import type { Frame } from './frame.js';
import { announceUndo } from './scope-ending.js';

export interface JumpRequest {
  readonly action: Action;
  /**
   * The block to act on. For `return` and `returnError`, the search for the nearest procedure
   * starts here.
   */
  readonly target: Frame;
  readonly undo: Frame | undefined;
  readonly value?: unknown;
  readonly explicit?: boolean;
}

/**
 * Works out which blocks a jump leaves and undoes, and warns the participants of those to be
 * undone.
 */
export function resolveJump({
  action,
  target: named,
  undo: undoNamed,
  value,
  explicit,
}: JumpRequest): Jump {
  const returns = action === 'return' || action === 'returnError';
  const target = returns ? (named.nearest(({ form }) => form.routine) ?? named) : named;
  if (!undoNamed)
    return { kind: 'jump', action, target: target.depth, undo: NO_UNDO, value, explicit };

  if (!returns && target.depth > undoNamed.depth) {
    throw new HoldfastError(
      'MISUSE',
      `The target, ${target.name}, is inside ${undoNamed.name}, which is undone. ` +
        `Undo the inner block and name the outer as the target: inner.undo('${action}', outer).`,
    );
  }
  if (action === 'retry' && target !== undoNamed) {
    throw new HoldfastError(
      'MISUSE',
      'Only the undone block can be retried. Leave out the target.',
    );
  }

  // A block without a (sub-)transaction cannot be undone alone. The nearest that has one is.
  const undo = undoNamed.undone
    ? undoNamed
    : (undoNamed.nearest(({ scope }) => scope) ?? undoNamed);
  for (const frame of undo.stack.frames()) {
    if (frame.depth < undo.depth) break;
    announceUndo(frame);
    // A `finally` or an `onStop` can replace the jump, so outer blocks are not yet sure to be
    // undone.
    if (frame.options.finally ?? frame.options.onStop) break;
  }
  const depth = Math.min(target.depth, undo.depth);
  return { kind: 'jump', action, target: depth, undo: undo.depth, value, explicit };
}
