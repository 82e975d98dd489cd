/** Keeps the values that were used last, and drops the others. */
export class BoundedCache<Value> {
  readonly #entries = new Map<string, { readonly value: Value; used: boolean }>();

  constructor(
    readonly capacity: number,
    readonly drop: (value: Value) => void = () => {},
  ) {}

  get size(): number {
    return this.#entries.size;
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key);
    if (entry) entry.used = true;
    return entry?.value;
  }

  /** Evicts by second chance, so that a hit sets a flag and moves nothing. */
  add(key: string, value: Value): Value {
    for (const [oldKey, entry] of this.#entries) {
      if (this.#entries.size < this.capacity) break;
      this.#entries.delete(oldKey);
      if (entry.used) this.#entries.set(oldKey, { value: entry.value, used: false });
      else this.drop(entry.value);
    }
    this.#entries.set(key, { value, used: false });
    return value;
  }

  clear(): void {
    for (const { value } of this.#entries.values()) this.drop(value);
    this.#entries.clear();
  }
}
