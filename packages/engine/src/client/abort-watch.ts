interface Watched {
  /** One id can be watched twice, by a request and by the transaction that it begins. */
  readonly watches: Set<{ readonly id: number }>;
  readonly listener: () => void;
}

/**
 * Reports the requests whose signal aborts. Each signal gets one listener, because adding another
 * takes time in proportion to those that it has, and Node warns from the eleventh on.
 */
export class AbortWatch {
  readonly #bySignal = new Map<AbortSignal, Watched>();
  readonly #aborted: (id: number, reason: unknown) => void;

  constructor(aborted: (id: number, reason: unknown) => void) {
    this.#aborted = aborted;
  }

  /** Returns the function that ends the watch. */
  add(id: number, signal: AbortSignal): () => void {
    const { watches, listener } = this.#bySignal.get(signal) ?? this.#listenTo(signal);
    const watch = { id };
    watches.add(watch);
    return () => {
      if (!watches.delete(watch) || watches.size > 0) return;
      this.#bySignal.delete(signal);
      signal.removeEventListener('abort', listener);
    };
  }

  #listenTo(signal: AbortSignal): Watched {
    const watches: Watched['watches'] = new Set();
    const listener = (): void => {
      for (const { id } of watches) this.#aborted(id, signal.reason);
    };
    const watched = { watches, listener };
    this.#bySignal.set(signal, watched);
    signal.addEventListener('abort', listener);
    return watched;
  }
}
