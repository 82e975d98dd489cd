import { hasCode } from '../errors/holdfast-error.js';
import { hasSettled, settlesWithin } from '../timing/deadline.js';
import { afterInBackground } from '../timing/timers.js';
import { inDoubt, isInDoubt, notStored, storeFailure } from './store-failures.js';
import { storeKeys } from './store-keys.js';
import type { Store, StoreWrite } from './store.js';
import { WriteFence } from './write-fence.js';

const DEFAULT_STORE_TIMEOUT_MS = 10_000;
/** An operation gets the timeout once more for each such amount that is on its way. */
const BYTES_PER_TIMEOUT = 10 * 1024 * 1024;
/** The size of a read is not known beforehand, so a thousand keys count as much as that amount. */
const BYTES_PER_KEY = 10 * 1024;
/** A read gets this many timeouts if the store answers other reads, as its values may be huge. */
const TIMEOUTS_FOR_A_SLOW_READ = 12;
/** The share of the timeout that an operation waits to see whether a lost store has come back. */
const SHARE_FOR_A_LOST_STORE = 1 / 40;

const ignore = (): void => {};

/**
 * Gives each operation of a store a deadline. One that has not answered by then is made again, and
 * a write is fenced before that. If the store stays silent, it counts as lost: the operation fails,
 * and so do later ones, without waiting, until the store answers again. It is asked after each
 * timeout whether it does.
 */
export class TimedStore implements Store {
  /** Called when `isStalled` may have changed. */
  onChange: (() => void) | undefined;
  /** Awaited before a failure is reported, so that a host can replace the whole engine instead. */
  onFailure: (() => Promise<void>) | undefined;

  readonly #store: Store;
  readonly #fence: WriteFence;
  readonly #timeout: number;
  #bytesOnTheirWay = 0;
  /** The operations that have used half of their time. */
  #late = 0;
  #isLost = false;
  /** The attempt that is under way to raise the fence, or to reach a lost store. */
  #recovery: Promise<unknown> | undefined;
  #cancelRetry: (() => void) | undefined;

  constructor(store: Store, timeout = DEFAULT_STORE_TIMEOUT_MS) {
    this.#store = store;
    this.#fence = new WriteFence(store);
    this.#timeout = timeout;
  }

  /** Whether an operation is overdue, or the store is lost. */
  get isStalled(): boolean {
    return this.#isLost || this.#fence.isNeeded || this.#late > 0;
  }

  claim(): Promise<number> {
    return this.#operate(0, async (limit) => {
      const claiming = this.#fence.claim();
      if (await settlesWithin(claiming, limit)) return claiming;
      throw this.#lose();
    });
  }

  read(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    return this.#operate(keys.length * BYTES_PER_KEY, (limit) =>
      this.#read(() => this.#store.read(keys), limit),
    );
  }

  keys(prefix: string): Promise<string[]> {
    return this.#operate(0, (limit) => this.#read(() => this.#store.keys(prefix), limit));
  }

  /** It writes under its own latest claim, which is later than the caller's once a write was fenced. */
  write(_: number, write: StoreWrite): Promise<void> {
    const bytes = write.put.reduce((sum, [, value]) => sum + value.length, 0);
    const movesHead = write.put.some(([key]) => key === storeKeys.head);
    return this.#operate(bytes, (limit) => this.#write(write, limit), !movesHead);
  }

  close(): void {
    this.#fence.close();
    this.#cancelRetry?.();
  }

  /** `isChore` marks a write that holds no commit. Its failure alone is no reason to replace the engine. */
  async #operate<Value>(
    bytes: number,
    run: (limit: number) => Promise<Value>,
    isChore = false,
  ): Promise<Value> {
    this.#bytesOnTheirWay += bytes;
    try {
      if (this.#isLost || this.#fence.isNeeded || this.#recovery) await this.#waitUntilUsable();
      return await run(this.#limit);
    } catch (thrown) {
      const cause = isInDoubt(thrown) ? thrown.cause : thrown;
      const matters = !isChore || this.#isLost;
      if (matters && storeFailure(cause).code === 'STORE_FAILED') await this.onFailure?.();
      throw thrown;
    } finally {
      this.#bytesOnTheirWay -= bytes;
    }
  }

  /** An operation may have to wait behind all others, so their sizes count too. */
  get #limit(): number {
    return this.#timeout * (1 + this.#bytesOnTheirWay / BYTES_PER_TIMEOUT);
  }

  async #read<Value>(read: () => Promise<Value>, limit: number): Promise<Value> {
    const first = read();
    if (await settlesWithin(first, limit / 2)) return first;
    return this.#whileLate(async () => {
      const isAlive = await settlesWithin(Promise.race([first, this.#probe()]), limit / 2);
      if (await hasSettled(first)) return first;
      if (!isAlive) throw this.#lose();
      const either = Promise.race([first, read()]);
      if (await settlesWithin(either, this.#timeout * TIMEOUTS_FOR_A_SLOW_READ)) return either;
      throw this.#lose();
    });
  }

  async #whileLate<Value>(wait: () => Promise<Value>): Promise<Value> {
    this.#late += 1;
    this.onChange?.();
    try {
      return await wait();
    } finally {
      this.#late -= 1;
      this.onChange?.();
    }
  }

  async #write(write: StoreWrite, limit: number): Promise<void> {
    const { epoch } = this.#fence;
    const first = this.#fence.write(write);
    const hasAnswered = await this.#answersOrIsFenced(first, limit);
    if (hasAnswered) {
      try {
        return await first;
      } catch (thrown) {
        if (!hasCode(thrown, 'LEADER_LOST')) throw thrown;
        // The claim that refused it may be that of this store's own fence.
        await this.#recovery;
        if (this.#fence.epoch === epoch) throw thrown;
      }
    }

    // Puts and deletes can be applied twice, so it does not matter whether the first try landed.
    const second = this.#fence.write(write);
    if (!(await settlesWithin(second, limit))) {
      this.#markOverdue(second);
      throw inDoubt(this.#lose());
    }
    await second.catch((thrown: unknown) => Promise.reject(inDoubt(thrown)));
  }

  /** Resolves to true when the write answers, and to false when it can no longer take effect. */
  async #answersOrIsFenced(writing: Promise<void>, limit: number): Promise<boolean> {
    if (await settlesWithin(writing, limit / 2)) return true;
    return this.#whileLate(async () => {
      if (await settlesWithin(writing, limit / 2)) return true;
      this.#markOverdue(writing);
      await Promise.race([writing.catch(ignore), this.#recover()]);
      if (await hasSettled(writing)) return true;
      if (this.#fence.isNeeded) throw inDoubt(this.#lose());
      return false;
    });
  }

  #markOverdue(writing: Promise<void>): void {
    this.#fence.add(writing, () => this.#noteAnswer());
    this.onChange?.();
  }

  async #waitUntilUsable(): Promise<void> {
    if (!this.#isLost) await this.#recover();
    else if (!this.#recovery)
      await settlesWithin(this.#recover(), this.#timeout * SHARE_FOR_A_LOST_STORE);
    if (this.#isLost || this.#fence.isNeeded) throw notStored(this.#lose());
  }

  /** Resolves when the attempt has ended, whether or not it has succeeded. */
  #recover(): Promise<unknown> {
    if (this.#recovery) return this.#recovery;
    const attempt = this.#fence.isNeeded ? this.#fence.raise() : this.#probe();
    const noted = attempt.then(() => this.#noteAnswer());
    this.#recovery = settlesWithin(noted, this.#limit / 2).then(() => {
      this.#recovery = undefined;
    });
    return this.#recovery;
  }

  async #probe(): Promise<void> {
    await this.#store.read([storeKeys.head]);
  }

  /** Without this, a store that has come back would count as stalled until the next operation. */
  #planRetry(): void {
    if (!this.#isLost || this.#fence.isClosed) return;
    this.#cancelRetry ??= afterInBackground(this.#timeout, () => {
      this.#cancelRetry = undefined;
      if (this.#isLost) void this.#recover().then(() => this.#planRetry());
    });
  }

  #noteAnswer(): void {
    if (!this.#fence.isNeeded) this.#isLost = false;
    this.onChange?.();
  }

  /** Returns the cause to report. */
  #lose(): Error {
    this.#isLost = true;
    this.#planRetry();
    this.onChange?.();
    return new Error(`It has not answered within ${this.#timeout / 1000} s.`);
  }
}
