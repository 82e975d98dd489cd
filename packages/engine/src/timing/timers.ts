// This is captured at load, so that fake timers in a user's test do not stop the engine.
const immediate = globalThis.setImmediate as typeof setImmediate | undefined;
const waiting: (() => void)[] = [];
let channel: MessageChannel | undefined;

/**
 * Resolves after the pending messages and timers have run. Several calls resolve in order. It
 * avoids `setTimeout`, because browsers delay nested timers by 4 ms.
 */
export function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    if (immediate) {
      immediate(resolve);
      return;
    }
    if (!channel) {
      channel = new MessageChannel();
      channel.port1.addEventListener('message', () => waiting.shift()!());
      channel.port1.start();
    }
    waiting.push(resolve);
    channel.port2.postMessage(undefined);
  });
}

/** `setTimeout` fires at once for any longer delay. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Calls back after a delay, which may be Infinity. Returns the function that cancels. */
export function after(milliseconds: number, callback: () => void): () => void {
  const timer = milliseconds <= LONGEST_DELAY ? setTimeout(callback, milliseconds) : undefined;
  return () => clearTimeout(timer);
}

/** Like `after`, but in Node it does not keep the process alive. */
export function afterInBackground(milliseconds: number, callback: () => void): () => void {
  const timer = setTimeout(callback, Math.min(milliseconds, LONGEST_DELAY));
  (timer as { unref?(): void }).unref?.();
  return () => clearTimeout(timer);
}

interface Scheduler {
  postTask(task: () => void, options: { priority: string }): Promise<void>;
}

/** Like `nextTask`, but ahead of the timers and messages that are waiting, where the browser can do that. */
export function firstTask(): Promise<void> {
  const { scheduler } = globalThis as { scheduler?: Partial<Scheduler> };
  return scheduler?.postTask?.(() => {}, { priority: 'user-blocking' }) ?? nextTask();
}
