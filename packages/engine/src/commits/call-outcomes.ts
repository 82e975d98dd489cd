import { HoldfastError } from '../errors/holdfast-error.js';
import type { Commit, Doubt } from '../journal/journal.js';
import { partlyStored } from '../store/store-failures.js';

/**
 * Remembers the outcome of each context's commits. One failure of the store ends many calls, and
 * each of them has to be told its own outcome.
 */
export class CallOutcomes {
  readonly #stored = new WeakMap<object, number>();
  readonly #doubts = new WeakMap<object, unknown>();

  noteStored(commits: readonly Commit[]): void {
    for (const { by } of commits) this.#stored.set(by, (this.#stored.get(by) ?? 0) + 1);
  }

  noteDoubt({ commits, error }: Doubt): void {
    for (const { by } of commits) this.#doubts.set(by, error);
  }

  /**
   * `failure` says that nothing was stored. This corrects it for a context that has stored earlier
   * commits, or whose commit is in doubt.
   */
  errorFor(context: object, failure: unknown): unknown {
    const error = this.#doubts.get(context) ?? failure;
    const stored = this.#stored.get(context);
    return stored && error instanceof HoldfastError ? partlyStored(stored, error) : error;
  }
}
