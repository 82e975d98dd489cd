/**
 * The same seed gives the same numbers, so a call that runs again needs no `b.once` for them. It is
 * Lehmer's generator: fine for samples, not for secrets.
 */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  between(low: number, high: number): number {
    this.#state = (this.#state * 48_271) % 2_147_483_647;
    return low + (this.#state / 2_147_483_647) * (high - low);
  }

  /** From `low` to `high`, both included. */
  integer(low: number, high: number): number {
    return Math.floor(this.between(low, high + 1));
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.integer(0, items.length - 1)]!;
  }
}
