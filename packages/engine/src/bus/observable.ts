import type { Live } from '../api/live.js';
import { sameData } from '../data/same-data.js';
import { callSafely } from './call-safely.js';
import { DefensiveCopies } from './defensive-copies.js';

/** A record that always has a value, and tells its subscribers when a field changes. */
export class Observable<Value extends object> {
  readonly live: Live<Value, never>;
  readonly #subscribers = new Set<{ listener: (value: Value) => void }>();
  readonly #copies = new DefensiveCopies();
  #value: Value;

  constructor(initial: Value) {
    this.#value = initial;
    this.live = {
      getSnapshot: () => this.#copies.of(this.#value),
      subscribe: (listener) => {
        const subscriber = { listener };
        this.#subscribers.add(subscriber);
        callSafely(listener, this.live.getSnapshot());
        return () => void this.#subscribers.delete(subscriber);
      },
    };
  }

  get value(): Value {
    return this.#value;
  }

  update(patch: Partial<Value>): void {
    const next = { ...this.#value, ...patch };
    const names = Object.keys(patch) as (keyof Value)[];
    if (names.every((name) => sameData(next[name], this.#value[name]))) return;
    this.#value = next;
    for (const { listener } of [...this.#subscribers])
      callSafely(listener, this.live.getSnapshot());
  }
}
