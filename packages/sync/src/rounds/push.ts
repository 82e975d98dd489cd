import { hasCode } from '../../../engine/src/internal.js';
import { type Outgoing, toPushed, type Verdict } from '../ledger/outgoing.js';
import { syncKeys } from '../ledger/sync-keys.js';
import { type Cursor, type PushRequest, routes } from '../protocol/messages.js';
import { invalidAnswer, readPush } from './answers.js';
import { type Device, envelopeOf, positionAfter } from './device.js';
import { pullPage } from './pull-page.js';

const MAX_BATCH_TRANSACTIONS = 100;
/** A failed request is sent again in full, so it should be small enough for a poor connection. */
const MAX_BATCH_BYTES = 512 * 1024;
/**
 * A pull from this cursor returns no commits. It only checks that the hub would serve this device.
 */
const PAST_THE_END: Cursor = { seq: Number.MAX_SAFE_INTEGER };

/** The transactions that the hub has not answered yet, except those that depend on a held one. */
export function unsentOf({ ledger, accepted }: Device): Outgoing[] {
  const held = new Set(ledger.held());
  return [...ledger.transactions].filter((it) => !held.has(it) && !accepted.has(it.id));
}

/** Sends the device's transactions to the hub in order, and records the outcome of each. */
export class Pusher {
  readonly #device: Device;
  /** The files that have been uploaded for a transaction that has no outcome yet. */
  readonly #uploaded = new Set<string>();

  constructor(device: Device) {
    this.#device = device;
  }

  /**
   * Transactions that are committed meanwhile wait for the next round, so that pushing cannot
   * starve pulling.
   */
  async push(): Promise<void> {
    const device = this.#device;
    const { ledger } = device;
    const queue = new Map(unsentOf(device).map((it) => [it.place, it]));
    // A commit must be durable on the device before it is sent.
    if (queue.size > 0) await device.data.journal.durable();
    let maxSize = MAX_BATCH_TRANSACTIONS;
    let size = maxSize;
    while (queue.size > 0 && device.ledger === ledger) {
      const batch = batchOf(queue.values(), Math.min(size, maxSize));
      device.reportSyncing();
      let verdicts: (Verdict | undefined)[];
      try {
        await this.#upload(batch[0]!);
        verdicts = await this.#send(batch);
      } catch (thrown) {
        if (!hasCode(thrown, 'LIMIT_EXCEEDED')) throw thrown;
        if (batch.length > 1) {
          maxSize = Math.floor(batch.length / 2);
          continue;
        }
        verdicts = [{ refusal: { code: thrown.code, message: thrown.message }, unread: true }];
      }
      for (const id of batch[0]!.files) this.#uploaded.delete(id);
      for (const [at, verdict] of verdicts.entries()) {
        const transaction = batch[at]!;
        for (const { place } of verdict ? ledger.withDependants([transaction]) : [transaction])
          queue.delete(place);
        if (verdict) await this.#hold(transaction, verdict);
      }
      // The hub ignores the rest of a batch after a refusal, so batches stay small while refusals
      // are frequent.
      size = 2 * verdicts.length;
    }
  }

  async #upload({ files }: Outgoing): Promise<void> {
    const { link, data } = this.#device;
    const missing = files.filter((id) => !this.#uploaded.has(id));
    // An upload names no feed, so it would go to whichever scope the user is signed in to.
    if (missing.length > 0) await pullPage(this.#device, PAST_THE_END);
    for (const id of missing) {
      try {
        const [content] = await data.store.read([syncKeys.file(id)]);
        await link.upload(id, content!);
      } catch (thrown) {
        // The hub will refuse the transaction that names the file, and the later transactions can
        // proceed.
        if (!hasCode(thrown, 'LIMIT_EXCEEDED') && !hasCode(thrown, 'STORE_CORRUPT')) throw thrown;
      }
      this.#uploaded.add(id);
    }
  }

  /**
   * Returns an element for each transaction that has an outcome: the verdict if it was refused, and
   * otherwise undefined.
   */
  async #send(batch: readonly Outgoing[]): Promise<(Verdict | undefined)[]> {
    const device = this.#device;
    const request: PushRequest = { ...envelopeOf(device), transactions: batch.map(toPushed) };
    const { feed, outcomes } = readPush(await device.link.post(routes.push, request));
    if (outcomes.length === 0 || outcomes.some(({ id }, at) => id !== batch[at]?.id))
      throw invalidAnswer('it is about other transactions.');
    if (device.ledger.position?.feed !== feed)
      await device.commits.commitPatch(() => ({ position: positionAfter(device, feed) }));
    return outcomes.map((outcome) => {
      if (!('seq' in outcome)) return { refusal: outcome.refusal, clashes: outcome.clashes };
      device.accepted.set(outcome.id, outcome.seq);
      return undefined;
    });
  }

  /**
   * Only marks the transaction as held. The pull withdraws it in a separate commit, which a lock
   * may delay.
   */
  #hold({ place, id }: Outgoing, verdict: Verdict): Promise<void> {
    return this.#device.commits.commitPatch((ledger) => {
      const transaction = ledger.at(place);
      return { put: transaction?.id === id ? [{ ...transaction, verdict }] : [] };
    });
  }
}

/**
 * Only the first transaction of a batch may have files, so that no transaction waits for the
 * uploads of a later one.
 */
function batchOf(queue: Iterable<Outgoing>, maxSize: number): Outgoing[] {
  const batch: Outgoing[] = [];
  let bytesLeft = MAX_BATCH_BYTES;
  for (const transaction of queue) {
    bytesLeft -= JSON.stringify(transaction.edits).length;
    if (batch.length > 0 && (bytesLeft < 0 || transaction.files.length > 0)) break;
    batch.push(transaction);
    if (batch.length === maxSize) break;
  }
  return batch;
}
