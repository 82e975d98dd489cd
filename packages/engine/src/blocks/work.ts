import type { Unwinding } from './unwinding.js';

/**
 * A statement that usually finishes at once, but may have to wait for a lock or a trigger. Unlike
 * an async function, it gives up the thread only where it really waits. So no other code can run
 * between its other steps, and the usual case costs no microtask.
 *
 * A generator that runs for each row must be a method, never a `function*` that is created for each
 * call. Each of those has its own prototype, which makes it and every `yield*` of it several times
 * slower.
 */
export type Work<Value> = Generator<PromiseLike<unknown>, Value, unknown>;

/** `await`, inside a `Work`. */
export function* outcomeOf<Value>(promise: PromiseLike<Value>): Work<Value> {
  return (yield promise) as Value;
}

/** Runs a `Work`. The result is a promise only if it had to wait. */
export function perform<Value>(work: Work<Value>, unwinding: Unwinding): Value | Promise<Value> {
  const step = work.next();
  return step.done ? step.value : resume(work, step.value, unwinding);
}

async function resume<Value>(
  work: Work<Value>,
  first: PromiseLike<unknown>,
  unwinding: Unwinding,
): Promise<Value> {
  let waiting = first;
  for (;;) {
    let outcome: unknown;
    let failed = false;
    try {
      outcome = await waiting;
      unwinding.check();
    } catch (thrown) {
      outcome = thrown;
      failed = true;
    }
    unwinding.resumed();
    const step = failed ? work.throw(outcome) : work.next(outcome);
    if (step.done) return step.value;
    waiting = step.value;
  }
}
