import type { Condition } from '../api/block-hooks.js';
import type { Handler } from '../api/block-options.js';
import { messageOf } from '../errors/wording.js';
import type { Exit, Stop } from './exit.js';
import type { Frame } from './frame.js';
import { frameOf } from './handle-frames.js';
import { resolveJump } from './jumps.js';

/** An exit that a handler can handle. */
export type Raised = Exclude<Exit, { kind: 'jump' }> & { readonly kind: Condition };

export function isCondition(exit: Exit | undefined): exit is Raised {
  return exit !== undefined && exit.kind !== 'jump' && exit.kind !== 'abnormal';
}

const errorOf = (exit: Exit): unknown => ('error' in exit ? exit.error : undefined);

/** The nearest block that handles a QUIT. */
export function frameHandlingQuit(frame: Frame): Frame | undefined {
  return frame.nearest(({ options: { onQuit } }) => onQuit !== undefined && onQuit !== 'throw');
}

/** Whether a block that is left by this exit is undone. Otherwise it commits. */
export function undoes(frame: Frame, exit: Exit | undefined): boolean {
  if (!exit) return false;
  if (exit.kind === 'jump') return exit.undo <= frame.depth;
  if (exit.kind !== 'quit') return true;
  const handler = frameHandlingQuit(frame)?.options.onQuit;
  return typeof handler === 'object' && handler.undo !== undefined;
}

/** Tells the condition listeners, unless an inner block has. */
export function report(frame: Frame, exit: Raised): void {
  const { stack } = frame;
  const error = errorOf(exit);
  if (stack.listeners.length === 0 || (frame.reported && frame.reported.error === error)) return;
  frame.reported = { error };
  stack.notifyListeners((each) =>
    each.condition?.({ condition: exit.kind, error, block: frame.info }),
  );
}

/**
 * Marks a condition as handled. An error or a STOP is sent to the caller as a message, so that it
 * never passes silently.
 */
export function absorb(frame: Frame, exit: Raised): void {
  frame.reported = undefined;
  if (exit.kind !== 'error' && exit.kind !== 'stop') return;
  frame.stack.caller.message({ level: 'error', text: messageOf(exit.error), error: exit.error });
}

/**
 * Turns a condition into the jump that the block's handler asks for, or returns it to be passed
 * on. `caught` says that the block's `catch` has dealt with it already.
 */
export function applyHandler(frame: Frame, exit: Raised, caught: boolean): Exit {
  const given = caught ? frame.options.onError : frame.handlerFor(exit.kind);
  const passes = given === undefined || given === 'throw';
  if (passes && !caught) return exit;
  if (exit.kind === 'stop' && !mayHandleStop(frame, exit)) return exit;
  // The default for ENDKEY is to leave. Where that ends the call, the page must get the error.
  if (exit.kind === 'endkey' && frame.depth === 0 && !frame.options.onEndkey) return exit;

  const chosen = passes ? 'retry' : given;
  const handler: Exclude<Handler, string> =
    typeof chosen === 'string' ? { action: chosen } : chosen;
  const { action, value } = handler;
  const named = typeof handler.undo === 'object' ? frameOf(handler.undo, frame) : frame;
  const passesError = action === 'returnError' && value === undefined;
  if (!caught && !passesError) absorb(frame, exit);
  return resolveJump({
    action,
    undo: exit.kind === 'quit' && !handler.undo ? undefined : named,
    target: handler.target ? frameOf(handler.target, frame) : named,
    value: passesError ? errorOf(exit) : value,
    explicit: !passes && (exit.kind !== 'error' || frame.options.onError !== undefined),
  });
}

function mayHandleStop(frame: Frame, { error, within = Infinity }: Stop): boolean {
  let vetoed = frame.depth > within;
  frame.stack.notifyListeners((each) => {
    vetoed ||= each.vetoStop?.(frame.info, error) === true;
  });
  return !vetoed;
}
