import { hasCode } from '../errors/holdfast-error.js';
import type { SealedStore } from './sealed-store.js';
import { storeKeys } from './store-keys.js';
import type { StoreWrite } from './store.js';

const KIB = 1024;
/** Chromium keeps a value of over 64 KiB in a file, whose room comes back as soon as it is deleted. */
const PIECE_SIZE = 128 * KIB;
/** Deleting from a smaller database would free too little to be worth a reserve. */
export const LEAST_SIZE_WITH_RESERVE = 256 * KIB;
/** Enough to store a delete and then to rewrite the checkpoint, a chunk at a time. */
const LEAST_PIECES = 5;
const MOST_PIECES = 128;
/** A delete stores the keys of its rows, so a larger database gets a larger reserve. */
const DATA_PER_PIECE = 16 * PIECE_SIZE;
/** The reserve grows in few steps, because each costs two writes. */
const LEAST_GROWTH = 1.25;
/** Room for one chunk and a manifest. */
const HEADROOM = 288 * KIB;
/** Room to store a delete and to act on it. */
export const ROOM_FOR_DELETING = HEADROOM + PIECE_SIZE;
/** The most that `getRandomValues` fills at once. */
const RANDOM_BLOCK = 64 * KIB;

const ignore = (): void => {};

/** Browsers compress what they store, so only random bytes take the room that they seem to. */
export function filler(size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  for (let at = 0; at < size; at += RANDOM_BLOCK)
    crypto.getRandomValues(bytes.subarray(at, at + RANDOM_BLOCK));
  return bytes;
}

/**
 * Makes a write only if it leaves room for one more chunk, or `least` bytes if that is more. A store
 * does not say how much room it has, so `write` must add the filler that it is given to its puts.
 * The filler is then deleted.
 */
export async function withHeadroom(
  store: SealedStore,
  write: (filler: StoreWrite['put']) => Promise<void>,
  least = 0,
): Promise<void> {
  await write([[storeKeys.headroom, filler(Math.max(least, HEADROOM))]]);
  // The write has taken effect, so this must not fail it. A filler that stays is an orphan.
  await store.write({ put: [], delete: [storeKeys.headroom] }).catch(ignore);
}

/** Rejects with `QUOTA_EXCEEDED` unless there is room to store a delete and to act on it. */
export const checkRoomForDeleting = (store: SealedStore): Promise<void> =>
  withHeadroom(store, (put) => store.write({ put, delete: [] }), ROOM_FOR_DELETING);

/**
 * Room that is set aside in the store, for deleting on a full disk. A delete has to be stored before
 * it can free anything, and Chromium refuses a write whose puts do not fit, whatever it deletes.
 */
export class Reserve {
  readonly #store: SealedStore;
  #pieces: string[] = [];
  /** Whether the database has a reserve, even if all its pieces are in use. It is stored as a mark. */
  #exists = false;
  #isInUse = false;
  #waiting = 0;
  /** The number of pieces that was last aimed at, so that a full disk is not tried at each commit. */
  #aimedAt = 0;
  #queue: Promise<void> = Promise.resolve();

  constructor(store: SealedStore) {
    this.#store = store;
  }

  get exists(): boolean {
    return this.#exists;
  }

  /** Whether the room that is left belongs to the reserve, so that only a delete may take it. */
  get isShort(): boolean {
    return this.#isInUse || (this.#exists && this.#pieces.length < LEAST_PIECES);
  }

  get isResizing(): boolean {
    return this.#waiting > 0;
  }

  async load(): Promise<void> {
    const keys = await this.#store.keys(storeKeys.reserve);
    this.#exists = keys.length > 0;
    this.#pieces = keys.filter((key) => key !== storeKeys.reserve);
  }

  /** Grows in the background, if a database of this size needs more. */
  growFor(size: number): void {
    if (piecesFor(size) > this.#aimedAt * LEAST_GROWTH) this.resizeFor(size).catch(ignore);
  }

  /** Grows or shrinks to what a database of this size needs. */
  resizeFor(size: number): Promise<void> {
    this.#aimedAt = piecesFor(size);
    return this.#inTurn(async () => {
      let wanted = piecesFor(size);
      // The size of files is not known, and deleting them needs a reserve too.
      if (wanted === 0 && this.#exists && (await this.#store.keys(storeKeys.files)).length > 0)
        wanted = LEAST_PIECES;
      if (wanted > this.#pieces.length * LEAST_GROWTH) return this.#grow(wanted);
      // The size goes up and down with the journal, which the reserve need not follow.
      if (wanted > this.#pieces.length / 2) return;
      const surplus = this.#pieces.slice(wanted);
      if (wanted === 0 && this.#exists) surplus.push(storeKeys.reserve);
      if (surplus.length > 0) await this.#store.write({ put: [], delete: surplus });
      this.#pieces = this.#pieces.slice(0, wanted);
      this.#exists = wanted > 0;
    });
  }

  /** Takes the least that deleting needs. Rejects with `QUOTA_EXCEEDED` if that does not fit. */
  refill(): Promise<void> {
    return this.#inTurn(() => this.#takeBack(this.#exists ? LEAST_PIECES : 0));
  }

  /** Gives up the room while `work` runs, and then takes as much of it back as it can. */
  use<Value>(work: () => Promise<Value>): Promise<Value> {
    return this.#inTurn(async () => {
      this.#isInUse = true;
      // A claim may have deleted pieces, and a write that seemed to fail may have added some.
      await this.load().catch(ignore);
      const count = this.#pieces.length;
      try {
        await this.#store.write({ put: [], delete: this.#pieces }).catch(ignore);
        this.#pieces = [];
        return await work();
      } finally {
        await this.load().catch(ignore);
        await this.#takeBack(count).catch(ignore);
        this.#isInUse = false;
      }
    });
  }

  /** Resolves when no write of its own is under way. */
  get settled(): Promise<void> {
    return this.#queue;
  }

  async #grow(wanted: number): Promise<void> {
    // A delete may just have made the room, so a reserve that exists takes a third of it at most.
    if (this.#exists) return this.#add(wanted - this.#pieces.length, 2);
    await this.#add(wanted, 0).catch((thrown: unknown) => {
      if (!hasCode(thrown, 'QUOTA_EXCEEDED') || wanted === LEAST_PIECES) throw thrown;
      return this.#add(LEAST_PIECES, 0);
    });
  }

  /** Adds pieces, if that leaves free `factor` times the room that they take. */
  async #add(count: number, factor: number): Promise<void> {
    const keys = this.#freeKeys(count);
    const mark = [storeKeys.reserve, new Uint8Array()] as const;
    const pieces = keys.map((key) => [key, filler(PIECE_SIZE)] as const);
    await withHeadroom(
      this.#store,
      (headroom) => this.#store.write({ put: [mark, ...pieces, ...headroom], delete: [] }),
      count * PIECE_SIZE * factor,
    );
    this.#pieces.push(...keys);
    this.#exists = true;
  }

  async #takeBack(count: number): Promise<void> {
    for (const key of this.#freeKeys(count - this.#pieces.length)) {
      await this.#store.write({ put: [[key, filler(PIECE_SIZE)]], delete: [] });
      this.#pieces.push(key);
    }
  }

  #freeKeys(count: number): string[] {
    const keys: string[] = [];
    for (let number = 0; keys.length < count; number++) {
      const key = storeKeys.reservePiece(number);
      if (!this.#pieces.includes(key)) keys.push(key);
    }
    return keys;
  }

  #inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    this.#waiting += 1;
    const working = this.#queue.then(work).finally(() => (this.#waiting -= 1));
    this.#queue = working.then(ignore, ignore);
    return working;
  }
}

const piecesFor = (size: number): number =>
  size < LEAST_SIZE_WITH_RESERVE
    ? 0
    : Math.min(MOST_PIECES, LEAST_PIECES + Math.floor(size / DATA_PER_PIECE));
