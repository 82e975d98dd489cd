import type { Unwinding } from './unwinding.js';

/**
 * A statement that usually finishes at once but may have to wait, for a lock or a trigger. Unlike
 * an async function it gives up the thread only where it really waits, so nothing can come between
 * two of its steps otherwise, and the usual case costs no turn of the microtask queue.
 *
 * What runs for each row is a method, never a `function*` made on the spot: each of those has a
 * prototype of its own, which makes it and every `yield*` of it several times slower.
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
  for (let waiting = first; ;) {
    let outcome: unknown;
    let failed = false;
    try {
      outcome = await waiting;
      unwinding.check();
    } catch (thrown) {
      outcome = thrown;
      failed = true;
    }
    const step = failed ? work.throw(outcome) : work.next(outcome);
    if (step.done) return step.value;
    waiting = step.value;
  }
}
