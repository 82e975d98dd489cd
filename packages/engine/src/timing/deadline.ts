import { after, nextTask } from './timers.js';

const LONGEST_STEP_MS = 500;
const FEWEST_STEPS = 5;

/**
 * Whether a promise settles in time. The time is counted in steps, and a step that comes late still
 * counts as one. Otherwise a thread that was busy or frozen would see the deadline pass before it
 * saw the answer that has long been waiting.
 */
export function settlesWithin(promise: Promise<unknown>, milliseconds: number): Promise<boolean> {
  const step = Math.min(milliseconds / FEWEST_STEPS, LONGEST_STEP_MS);
  return new Promise((resolve) => {
    let left = milliseconds;
    let cancel: (() => void) | undefined;
    let isSettled = false;
    const wait = (): void => {
      if (isSettled) return;
      if (left <= 0) return resolve(false);
      left -= step;
      cancel = after(step, () => void nextTask().then(wait));
    };
    const settled = (): void => {
      isSettled = true;
      cancel?.();
      resolve(true);
    };
    promise.then(settled, settled);
    if (milliseconds < Infinity) wait();
  });
}

/** Whether a promise has settled by now. */
export function hasSettled(promise: Promise<unknown>): Promise<boolean> {
  const settled = (): boolean => true;
  return Promise.race([promise.then(settled, settled), nextTask().then(() => false)]);
}
