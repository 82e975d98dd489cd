import type { Attempt, BlockControl, Variable } from '../api/block-control.js';
import type { BlockInfo, Finalizer, Listeners, Participant, Undoable } from '../api/block-hooks.js';
import type { Action } from '../api/block-options.js';
import { Proxyable, runUnproxied } from '../data/behind-proxy.js';
import type { ContextInfo } from '../errors/context-info.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { misuse } from '../errors/misuse.js';
import { choices, show } from '../errors/wording.js';
import { after } from '../timing/timers.js';
import type { Activation } from './activation.js';
import { ACTIONS } from './check-block-options.js';
import { detach } from './detach.js';
import { type Exit, exitFor } from './exit.js';
import type { Frame } from './frame.js';
import { ACTIVATION, frameOf } from './handle-frames.js';
import { resolveJump } from './jumps.js';
import { UndoableVariable } from './undoable-variable.js';

const finalizerHosts: Record<string, (frame: Frame) => unknown> = {
  block: () => true,
  loop: (frame) => frame.loops,
  procedure: (frame) => frame.form.routine,
  context: (frame) => frame.depth === 0,
};

/** The methods of a block's handle that need no access to data. */
export class ControlHandle extends Proxyable implements BlockControl {
  // This is assigned in the constructor, because a class field with a computed name is slow to
  // define.
  declare readonly [ACTIVATION]: Activation<Frame>;

  static {
    runUnproxied(this.prototype);
  }

  constructor(activation: Activation<Frame>) {
    super();
    this[ACTIVATION] = activation;
  }

  get info(): BlockInfo {
    return this[ACTIVATION].site.info;
  }

  get context(): ContextInfo {
    return this[ACTIVATION].site.stack.context;
  }

  leave(): never {
    throw this.#exit('leave', (target) =>
      resolveJump({ action: 'leave', target, undo: undefined }),
    );
  }

  next(): never {
    throw this.#exit('next', (target) => resolveJump({ action: 'next', target, undo: undefined }));
  }

  undo(action: Action = 'retry', argument?: unknown): never {
    throw this.#exit('undo', (undo) => {
      if (!ACTIONS.includes(action)) {
        throw new HoldfastError(
          'MISUSE',
          `undo(${show(action)}) is no action. ${choices(ACTIONS)}`,
        );
      }
      if (action === 'return' || action === 'returnError') {
        return resolveJump({ action, undo, target: undo.stack.top!, value: argument });
      }
      const target = argument === undefined ? undo : frameOf(argument, undo);
      return resolveJump({ action, undo, target, explicit: true });
    });
  }

  return(value?: unknown): never {
    throw this.#exit('return', (target) =>
      resolveJump({ action: 'return', target, undo: undefined, value }),
    );
  }

  returnError(value?: unknown): never {
    throw this.#exit('returnError', (target) =>
      resolveJump({ action: 'returnError', target, undo: undefined, value }),
    );
  }

  endkey(): never {
    throw this.#exit('endkey', ({ name }) =>
      exitFor(new HoldfastError('CANCELLED', `Cancelled by endkey() in ${name}.`)),
    );
  }

  stop(reason?: string): never {
    throw this.#exit('stop', ({ name }) =>
      exitFor(new HoldfastError('STOPPED', reason ?? `Stopped by stop() in ${name}.`)),
    );
  }

  quit(): never {
    throw this.#exit('quit', () => ({ kind: 'quit' }));
  }

  isRetry(): boolean {
    const frame = this.#frame('isRetry');
    frame.askedIfRetry = true;
    return frame.retrying;
  }

  attempt<Value>(body: (block: this) => Value | Promise<Value>): Promise<Attempt<Value>> {
    const run = async (): Promise<Attempt<Value>> => {
      const { unwinding } = this.#frame('attempt');
      try {
        if (typeof body !== 'function') throw misuse.noBody('attempt');
        const value = await body(this);
        unwinding.check();
        return { ok: true, value, error: undefined };
      } catch (thrown) {
        const error = this[ACTIVATION].recordThrown(thrown);
        if (unwinding.pending || exitFor(error).kind !== 'error') throw error;
        return { ok: false, value: undefined, error };
      }
    };
    return this[ACTIVATION].watch('attempt', run());
  }

  variable<Value>(initial: Value): Variable<Value> {
    return new UndoableVariable(this.#frame('variable').stack, initial);
  }

  track<Tracked extends Undoable<never> | Undoable>(object: Tracked): Tracked {
    const frame = this.#frame('track');
    if (typeof object?.snapshot !== 'function' || typeof object.restore !== 'function') {
      throw this.#misuse('track() takes an object with snapshot() and restore(snapshot).');
    }
    const { stack } = frame;
    if (!stack.tracked.has(object)) {
      // Every scope from the innermost out to this block's own takes a snapshot, because an inner
      // scope that is undone does not pass its snapshot on.
      const own = frame.nearest(({ scope }) => scope)?.scope;
      for (let scope = stack.scope; scope; scope = scope.parent) {
        scope.remember(object);
        if (scope === own) break;
      }
      stack.tracked.add(object);
      frame.atIterationEnd(() => stack.tracked.delete(object));
    }
    return object;
  }

  prompt<Answer = unknown>(request: unknown): Promise<Answer> {
    return this[ACTIVATION].statement('prompt', async () => {
      const answer = await this.#ask(request);
      this[ACTIVATION].site.stack.inputs += 1;
      return answer as Answer;
    });
  }

  pause(milliseconds?: number): Promise<void> {
    const { stack, unwinding } = this[ACTIVATION].site;
    return this[ACTIVATION].statement('pause', async () => {
      if (milliseconds === undefined) {
        if (stack.caller.prompt) await this.#ask({ kind: 'pause' });
        return;
      }
      if (typeof milliseconds !== 'number' || Number.isNaN(milliseconds)) {
        throw this.#misuse(`pause() takes a number of milliseconds, not ${show(milliseconds)}.`);
      }
      let cancel: (() => void) | undefined;
      const elapsed = new Promise<void>((resolve) => {
        cancel = after(milliseconds, resolve);
      });
      await unwinding.wait(elapsed, cancel);
    });
  }

  progress(report: unknown): void {
    this.#frame('progress').stack.caller.progress(report);
  }

  message(text: string): void {
    this.#frame('message').stack.caller.message({ level: 'info', text: String(text) });
  }

  participate(participant: Participant, level: 'block' | 'transaction' = 'block'): () => void {
    const scope = this.#hookHost('participate', participant).nearest((frame) => frame.scope)?.scope;
    if (level !== 'block' && level !== 'transaction') {
      throw this.#misuse(`A participant's level is 'block' or 'transaction', not ${show(level)}.`);
    }
    if (!scope) return () => {};
    const members =
      level === 'transaction' ? scope.transaction.participants : (scope.participants ??= new Set());
    members.add(participant);
    return () => void members.delete(participant);
  }

  addFinalizer(finalizer: Finalizer, to = 'block'): () => void {
    const frame = this.#hookHost('addFinalizer', finalizer);
    const host = Object.hasOwn(finalizerHosts, to) && frame.nearest(finalizerHosts[to]!);
    if (!host) {
      throw this.#misuse(
        `There is no ${to} here for a finalizer. ${choices(Object.keys(finalizerHosts))}`,
      );
    }
    host.finalizers ??= new Set();
    const { finalizers } = host;
    finalizers.add(finalizer);
    return () => void finalizers.delete(finalizer);
  }

  listen(listeners: Listeners): () => void {
    const { stack } = this.#hookHost('listen', listeners);
    stack.listeners = [...stack.listeners, listeners];
    return () => {
      stack.listeners = stack.listeners.filter((each) => each !== listeners);
    };
  }

  #frame(call: string): Frame {
    this[ACTIVATION].check(call);
    return this[ACTIVATION].site;
  }

  #hookHost(call: string, hooks: unknown): Frame {
    const frame = this.#frame(call);
    if (typeof hooks === 'object' && hooks !== null) return frame;
    throw this.#misuse(
      `${call}() takes an object whose methods are the hooks, not ${show(hooks)}.`,
    );
  }

  /** Starts an exit and returns what to throw. */
  #exit(call: string, make: (frame: Frame) => Exit): unknown {
    const frame = this.#frame(call);
    try {
      return frame.unwinding.raise(make(frame));
    } catch (thrown) {
      return frame.unwinding.recordThrown(thrown);
    }
  }

  #misuse(message: string): unknown {
    return this[ACTIVATION].recordThrown(new HoldfastError('MISUSE', message));
  }

  #ask(request: unknown): Promise<unknown> {
    const { stack, unwinding } = this[ACTIVATION].site;
    if (!stack.caller.prompt) {
      throw new HoldfastError(
        'NO_PROMPT_HANDLER',
        `${stack.context.name} asks a question, but its caller cannot answer. ` +
          `Call it as db.with({ onPrompt }).call.${stack.context.name}(…).`,
      );
    }
    const question = stack.caller.prompt(detach(request, 'A prompt'));
    return unwinding.wait(question.answer, () => question.cancel());
  }
}
