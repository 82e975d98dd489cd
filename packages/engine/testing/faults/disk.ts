import { memoryStore } from '../../src/store/memory-store.js';
import { storeKeys } from '../../src/store/store-keys.js';
import { type Store, superseded } from '../../src/store/store.js';
import { quotaError, sizeOf } from '../watched-store.js';

interface Sizes {
  readonly before: number;
  readonly put: number;
  readonly after: number;
}

/** The room that a write needs. Browsers differ in this. */
export const quotaRules = {
  'the size after a write must fit': ({ after }: Sizes) => after,
  'puts must fit before deletes count': ({ before, put }: Sizes) => before + put,
};

export type QuotaRule = keyof typeof quotaRules;

/** A store in memory that refuses a write for which it has no room. */
export class Disk {
  /** The room that each write has asked for. */
  readonly demands: number[] = [];
  /** Each segment of the journal that was ever stored. */
  readonly segments: Uint8Array[] = [];
  readonly #inner = memoryStore();
  #sizes = new Map<string, number>();
  #claims = 0;

  constructor(
    public quota = Infinity,
    readonly rule: QuotaRule = 'puts must fit before deletes count',
  ) {}

  /** Other files take all the room that is left. */
  fill(): void {
    this.quota = this.used;
  }

  get used(): number {
    return sum(this.#sizes);
  }

  readonly store: Store = {
    ...this.#inner,
    claim: () => ((this.#claims += 1), this.#inner.claim()),
    write: async (epoch, write) => {
      if (epoch !== this.#claims) throw superseded();
      const sizes = new Map(this.#sizes);
      for (const key of write.delete) sizes.delete(key);
      for (const [key, value] of write.put) sizes.set(key, value.length);
      const put = sizeOf(write);
      const demand = put && quotaRules[this.rule]({ before: this.used, put, after: sum(sizes) });
      this.demands.push(demand);
      if (demand > this.quota) throw quotaError();
      this.#sizes = sizes;
      for (const [key, value] of write.put)
        if (key.startsWith(storeKeys.segments)) this.segments.push(value);
      await this.#inner.write(epoch, write);
    },
  };
}

const sum = (sizes: Map<string, number>) => [...sizes.values()].reduce((a, b) => a + b, 0);
