import type { Action } from '../api/block-options.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { NO_UNDO, type Steer } from './exit.js';
import type { Frame } from './frame.js';
import { announceUndo } from './scope-ending.js';

export interface Jump {
  readonly action: Action;
  /** The block to act on. For the two returns, the block from which a procedure is sought. */
  readonly target: Frame;
  readonly undo: Frame | undefined;
  readonly value?: unknown;
  readonly asked?: boolean;
}

/** Settles which blocks a jump really concerns, and tells those that are going to be undone. */
export function steer({ action, target: named, undo: undoNamed, value, asked }: Jump): Steer {
  const returns = action === 'return' || action === 'returnError';
  const target = returns ? (named.nearest(({ form }) => form.routine) ?? named) : named;
  if (!undoNamed)
    return { kind: 'steer', action, target: target.depth, undo: NO_UNDO, value, asked };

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
    // These two can put another exit in the jump's place, so beyond them no undo is certain yet.
    if (frame.options.finally ?? frame.options.onStop) break;
  }
  const depth = Math.min(target.depth, undo.depth);
  return { kind: 'steer', action, target: depth, undo: undo.depth, value, asked };
}
