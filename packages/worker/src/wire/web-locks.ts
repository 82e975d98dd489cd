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

/** The locks that `holdLock` has, in any tab. One that is only watched may be held as shared. */
export async function heldLocks(): Promise<Set<string>> {
  const { held = [] } = await navigator.locks.query();
  return new Set(held.filter(({ mode }) => mode === 'exclusive').map(({ name }) => name!));
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
