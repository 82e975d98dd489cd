import { vi } from 'vitest';
import { loadSqlite } from '../../src/sqlite/load-sqlite.js';
import { nextTask } from '../../src/timing/timers.js';

const CRYPTO_CALLS = ['encrypt', 'decrypt', 'importKey', 'deriveKey', 'deriveBits'] as const;

export const sleep = (milliseconds: number) =>
  new Promise<void>((resolve) => setTimeout(resolve, milliseconds));

/**
 * Runs `work` on a clock that moves a millisecond with each turn of the event loop. A deadline then
 * costs no real time, and a run takes the same course however busy the machine is.
 */
export async function onVirtualClock<Value>(work: () => Promise<Value>): Promise<Value> {
  await loadSqlite();
  // Web Crypto works on other threads, so the clock stands still until it has answered.
  const pending: Promise<unknown>[] = [];
  const subtle = crypto.subtle as any;
  for (const name of CRYPTO_CALLS) {
    const call = subtle[name].bind(subtle);
    subtle[name] = (...args: unknown[]) => {
      const result = call(...args);
      const inOrder = Promise.allSettled([result, pending.at(-1)]);
      pending.push(inOrder);
      return inOrder.then(() => result);
    };
  }
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'], now: 2e12 });
  try {
    const state = { hasEnded: false };
    const working = work().finally(() => (state.hasEnded = true));
    working.catch(() => {});
    while (!state.hasEnded) {
      await nextTask();
      if (pending.length === 0) vi.advanceTimersByTime(1);
      for (; pending.length > 0; void pending.shift()) await pending[0];
    }
    return await working;
  } finally {
    vi.useRealTimers();
    for (const name of CRYPTO_CALLS) delete subtle[name];
  }
}
