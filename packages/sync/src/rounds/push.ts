import { hasCode } from '../../../engine/src/internal.js';
import { UNCONFIRMED } from '../calls/verdicts.js';
import { needsCheckedPush, type Outgoing, toPushed, type Verdict } from '../ledger/outgoing.js';
import { syncKeys } from '../ledger/sync-keys.js';
import { type Cursor, type PushAnswer, type PushRequest, routes } from '../protocol/messages.js';
import { invalidAnswer, readPush } from './answers.js';
import { canReplay, type Device, envelopeOf, positionAfter } from './device.js';
import { pullPage } from './pull-page.js';

const MAX_BATCH_TRANSACTIONS = 100;
const LONGEST_PAUSE_MS = 5000;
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

/**
 * How a push has ended. Unless it is `'done'`, the device must pull and then push again. After
 * `'stale'`, it must replay its calls even if the pull brings nothing.
 */
export type PushEnd = 'done' | 'pull' | 'stale';

const readsWholeTable = ({ checks }: Outgoing): boolean =>
  checks?.some(({ where }) => !where) ?? false;

/** Sends the device's transactions to the hub in order, and records the outcome of each. */
export class Pusher {
  readonly #device: Device;
  /** The files that have been uploaded for a transaction that has no outcome yet. */
  readonly #uploaded = new Set<string>();

  /** How many times the hub has answered `'stale'` since all work last got through. */
  #losses = 0;

  #lastStale: Outgoing | undefined;

  constructor(device: Device) {
    this.#device = device;
  }

  /**
   * Transactions that are committed meanwhile wait for the next round, so that pushing cannot
   * starve pulling.
   */
  async push(): Promise<PushEnd> {
    const device = this.#device;
    const { ledger } = device;
    const queue = new Map(unsentOf(device).map((it) => [it.place, it]));
    // A commit must be durable on the device before it is sent.
    if (queue.size > 0) await device.data.journal.durable();
    // A later call may have read what a held transaction wrote, until that is withdrawn.
    if (ledger.hasCalls && ledger.held().some(({ shown }) => shown)) return 'pull';
    let maxSize = MAX_BATCH_TRANSACTIONS;
    let size = maxSize;
    while (queue.size > 0 && device.ledger === ledger) {
      const batch = batchOf(this.#latestOf(queue.keys()), Math.min(size, maxSize), device);
      if (batch.length === 0) return 'pull';
      device.reportSyncing();
      let verdicts: (Verdict | undefined)[];
      let retry: PushAnswer['retry'];
      try {
        await this.#upload(batch[0]!);
        ({ verdicts, retry } = await this.#send(batch, queue.size > batch.length));
      } catch (thrown) {
        if (!hasCode(thrown, 'LIMIT_EXCEEDED')) throw thrown;
        if (batch.length > 1) {
          maxSize = Math.floor(batch.length / 2);
          continue;
        }
        verdicts = [{ refusal: { code: thrown.code, message: thrown.message }, unread: true }];
      }
      if (verdicts.length > 0) for (const id of batch[0]!.files) this.#uploaded.delete(id);
      for (const [at, verdict] of verdicts.entries()) {
        const transaction = batch[at]!;
        for (const { place } of verdict ? ledger.withDependants([transaction]) : [transaction])
          queue.delete(place);
        if (verdict) await this.#hold(transaction, verdict);
      }
      if (ledger.hasCalls && verdicts.some(Boolean)) return 'pull';
      if (retry === 'stale') {
        this.#losses += 1;
        this.#lastStale = batch[verdicts.length];
        return 'stale';
      }
      if (retry !== undefined) {
        await device.link.pause(Math.min(retry, LONGEST_PAUSE_MS));
        continue;
      }
      // The hub ignores the rest of a batch after a refusal, so batches stay small while refusals
      // are frequent.
      size = 2 * verdicts.length;
    }
    this.#losses = 0;
    return 'done';
  }

  /** Gives up on the call that the hub has last sent back, so that the work behind it can go on. */
  async holdStale(): Promise<void> {
    if (this.#lastStale) await this.#hold(this.#lastStale, UNCONFIRMED);
  }

  /** The user's decision on a held transaction can cause a replay in the middle of a push. */
  *#latestOf(places: Iterable<string>): Generator<Outgoing> {
    for (const place of places) {
      const transaction = this.#device.ledger.at(place);
      if (!transaction || transaction.verdict) return;
      yield transaction;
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
   * `verdicts` has an element for each transaction that has an outcome: the verdict if it was refused,
   * and otherwise undefined.
   */
  async #send(
    batch: readonly Outgoing[],
    more: boolean,
  ): Promise<{ verdicts: (Verdict | undefined)[]; retry: PushAnswer['retry'] }> {
    const device = this.#device;
    const isChecked = batch.some(needsCheckedPush);
    const request: PushRequest = {
      ...envelopeOf(device),
      transactions: batch.map(toPushed),
      ...(isChecked && { cursor: device.ledger.position!.cursor, losses: this.#losses, more }),
    };
    const route = isChecked ? routes.checkedPush : routes.push;
    const { feed, outcomes, retry } = readPush(await device.link.post(route, request));
    if (
      (outcomes.length === 0 && retry === undefined) ||
      outcomes.some(({ id }, at) => id !== batch[at]?.id)
    )
      throw invalidAnswer('it is about other transactions.');
    if (device.ledger.position?.feed !== feed)
      await device.commits.commitPatch(() => ({ position: positionAfter(device, feed) }));
    const verdicts = outcomes.map((outcome) => {
      if (!('seq' in outcome)) return { refusal: outcome.refusal, clashes: outcome.clashes };
      device.accepted.set(outcome.id, outcome.seq);
      return undefined;
    });
    return { verdicts, retry };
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
 * uploads of a later one. The batch is empty if the next transaction needs a pull first.
 */
function batchOf(queue: Iterable<Outgoing>, maxSize: number, device: Device): Outgoing[] {
  const batch: Outgoing[] = [];
  let bytesLeft = MAX_BATCH_BYTES;
  // The hub can vouch for a whole table only if the call has seen all that the hub applies after the cursor.
  let isAllSeen = device.accepted.size === 0;
  for (const transaction of queue) {
    const { call, shown, edits, checks } = transaction;
    if (call && !shown && canReplay(device)) break;
    if (!isAllSeen && readsWholeTable(transaction)) break;
    isAllSeen &&= shown;
    bytesLeft -= JSON.stringify([edits, checks]).length;
    if (batch.length > 0 && (bytesLeft < 0 || transaction.files.length > 0)) break;
    batch.push(transaction);
    if (batch.length === maxSize) break;
  }
  return batch;
}
