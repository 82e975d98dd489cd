import { isThenable } from './thenable.js';

/**
 * Calls hooks so that one that throws does not stop the others. It logs all errors and keeps the
 * first.
 */
export class HookErrors {
  #first: { error: unknown } | undefined;

  /** Calls `hook` on each item in turn. Returns a promise only if one of them did. */
  each<Item>(items: readonly Item[], hook: (item: Item) => unknown): Promise<void> | undefined {
    for (const [at, item] of items.entries()) {
      const result = this.one(() => hook(item));
      if (!isThenable(result)) continue;
      return Promise.resolve(result)
        .then(undefined, (error: unknown) => this.#note(error))
        .then(() => this.each(items.slice(at + 1), hook));
    }
    return undefined;
  }

  one<Result>(hook: () => Result): Result | undefined {
    try {
      return hook();
    } catch (error) {
      this.#note(error);
      return undefined;
    }
  }

  /** The first error since the last call. */
  take(): { error: unknown } | undefined {
    const first = this.#first;
    this.#first = undefined;
    return first;
  }

  keep(error: unknown): void {
    this.#first ??= { error };
  }

  #note(error: unknown): void {
    console.error('Holdfast: a hook threw.', error);
    this.keep(error);
  }
}
