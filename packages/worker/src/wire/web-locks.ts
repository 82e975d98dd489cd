/** Takes a Web Lock and keeps it until `signal` aborts. Resolves when it is held. */
export function holdLock(name: string, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const hold = (): Promise<void> => {
      resolve();
      return aborted(signal);
    };
    navigator.locks.request(name, { signal }, hold).catch(reject);
  });
}

/** Calls back when the holder of a Web Lock releases it or dies, unless `signal` aborts first. */
export function watchLock(name: string, signal: AbortSignal, released: () => void): void {
  navigator.locks
    .request(name, { mode: 'shared', signal }, () => {
      if (!signal.aborted) released();
    })
    .catch(() => {});
}

/** Whether `holdLock` still has the lock. One who only watches it may have been granted it since. */
export async function isLockHeld(name: string): Promise<boolean> {
  const { held = [] } = await navigator.locks.query();
  return held.some((lock) => lock.name === name && lock.mode === 'exclusive');
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
