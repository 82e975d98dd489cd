/** Takes a Web Lock and keeps it until `signal` aborts. Resolves when it is held. */
export function holdLock(name: string, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    navigator.locks.request(name, { signal }, () => (resolve(), aborted(signal))).catch(reject);
  });
}

/** Calls back when whoever holds a Web Lock lets it go or dies, unless `signal` aborts first. */
export function watchLock(name: string, signal: AbortSignal, released: () => void): void {
  navigator.locks
    .request(name, { mode: 'shared', signal }, () => signal.aborted || released())
    .catch(() => {});
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
