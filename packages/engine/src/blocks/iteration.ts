import { Activation } from './activation.js';
import { transactionOf } from './block-forms.js';
import {
  absorb,
  applyHandler,
  frameHandlingQuit,
  isCondition,
  report,
  undoes,
} from './conditions.js';
import { type Exit, type Jump, rank } from './exit.js';
import type { Frame } from './frame.js';
import { commitScope, needsValidation, undoScope, validate } from './scope-ending.js';
import { TimeLimit } from './time-limit.js';

export interface Iteration {
  /** Calls the user's body. */
  readonly body: (handle: never) => unknown;
  /** Is called with the block's result before the commit. It may replace the result, or throw. */
  readonly finish: ((result: unknown) => unknown) | undefined;
  /** Set by `runIteration`: what the body or a `return` aimed at this block gave. */
  result: unknown;
}

/**
 * Runs a block's body once: open, body, validate, commit or undo, `catch`, `finally`.
 * Resolves to what is left to do: nothing, a jump, or a condition for the enclosing block.
 */
export async function runIteration(frame: Frame, iteration: Iteration): Promise<Exit | undefined> {
  const { stack, options, unwinding } = frame;
  const mode = transactionOf(frame.form, options);
  frame.undone = frame.askedIfRetry = false;
  frame.deferredWork = frame.reported = undefined;
  if (mode === 'full' || (mode === 'sub' && stack.scope)) frame.openScope();
  const { scope } = frame;

  const limit =
    options.stopAfter === undefined ? undefined : new TimeLimit(frame, options.stopAfter);
  const activation = new Activation(frame);
  frame.activation = activation;
  const handle = stack.createHandle(activation) as never;
  let exit = await activation.run(() => iteration.body(handle));
  const late = limit?.end();
  if (late && (!exit || rank[exit.kind] < rank.stop)) exit = late;

  let result = exit ? resultOf(frame, exit) : activation.value;
  if (!undoes(frame, exit) && needsValidation(frame)) {
    exit = (await activation.run(() => validate(frame))) ?? exit;
  }

  if (!undoes(frame, exit)) {
    try {
      unwinding.check();
      if (iteration.finish && (!exit || returnsFrom(frame, exit)))
        result = iteration.finish(result);
      const committing = scope && commitScope(frame, scope);
      if (committing) await committing;
    } catch (thrown) {
      exit = unwinding.takeFor(thrown);
    }
  }
  if (scope && undoes(frame, exit)) {
    frame.undone = true;
    const undoing = undoScope(frame, scope);
    if (undoing) await undoing;
  }

  const last = isCondition(exit) || options.finally ? await runHandlers(frame, exit) : exit;
  iteration.result =
    last && (last !== exit || undoes(frame, last)) ? resultOf(frame, last) : result;
  return last;
}

const returnsFrom = (frame: Frame, exit: Exit): exit is Jump =>
  exit.kind === 'jump' && exit.action === 'return' && exit.target === frame.depth;

const resultOf = (frame: Frame, exit: Exit): unknown =>
  returnsFrom(frame, exit) ? exit.value : undefined;

/** Runs `catch`, the handler and `finally`, each of which may put another exit in place of `ending`. */
async function runHandlers(frame: Frame, ending: Exit | undefined): Promise<Exit | undefined> {
  const { stack, options, unwinding } = frame;
  let exit = ending;

  if (isCondition(exit)) {
    const raised = exit;
    report(frame, raised);
    const caught = raised.kind === 'error' && options.catch !== undefined;
    const fromCatch = caught
      ? (await runClause(frame, (handle) => options.catch!(raised.error, handle))).exit
      : undefined;
    if (caught && (!fromCatch || fromCatch.kind === 'jump')) absorb(frame, raised);
    try {
      exit = fromCatch ?? applyHandler(frame, raised, caught);
    } catch (thrown) {
      exit = unwinding.takeFor(thrown);
    }
  }

  const unhandledQuit = exit?.kind === 'quit' && !frameHandlingQuit(frame);
  if (options.finally && !unhandledQuit) {
    // A STOP that arrived during the commit is postponed, because `finally` must always run.
    const postponed = unwinding.take();
    const deferred: (() => void)[] = [];
    frame.afterFinally = deferred;
    // No outer `stopAfter` fires inside `finally`.
    const { timeLimit } = stack;
    stack.timeLimit = undefined;
    const { exit: own } = await runClause(frame, options.finally);
    stack.timeLimit = timeLimit;
    frame.afterFinally = undefined;
    if (own && exit?.kind !== 'abnormal') exit = own;
    if (postponed) unwinding.raise(postponed);
    for (const resume of deferred) resume();
  }
  return exit;
}

/** Runs user code that belongs to a block but not to its iteration's (sub-)transaction. */
export async function runClause(
  frame: Frame,
  code: (handle: never) => unknown,
): Promise<{ exit: Exit | undefined; value: unknown }> {
  const activation = new Activation(frame);
  frame.activation = activation;
  frame.clause = activation;
  frame.deferredWork = undefined;
  let exit = await activation.run(() => code(frame.stack.createHandle(activation) as never));
  const { value } = activation;
  if (!undoes(frame, exit) && needsValidation(frame)) {
    exit = (await activation.run(() => validate(frame))) ?? exit;
  }
  frame.clause = undefined;
  return { exit, value };
}
