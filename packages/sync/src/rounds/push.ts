import { hasCode } from '../../../engine/src/internal.js';
import { syncKeys } from '../ledger/ledger.js';
import { type Outgoing, pushed, type Verdict } from '../ledger/outgoing.js';
import { type Cursor, type PushRequest, routes } from '../protocol/messages.js';
import { garbled, readPush } from './answers.js';
import { callerOf, type Device, positionIn } from './device.js';
import { pullPage } from './download.js';

const MOST_TRANSACTIONS = 100;
/** A request that breaks is sent again whole, so it should be one that a poor line can carry. */
const MOST_BYTES = 512 * 1024;
/** A pull from here brings no commits. It only shows that the hub would serve this device. */
const PAST_THE_END: Cursor = { seq: Number.MAX_SAFE_INTEGER };

/** The transactions that the hub has yet to see, and that wait for no other. */
export function unsentOf({ ledger, accepted }: Device): Outgoing[] {
  const held = new Set(ledger.held());
  return [...ledger.transactions].filter((it) => !held.has(it) && !accepted.has(it.id));
}

/** Sends the device's transactions to the hub, in order, and notes what became of each. */
export class Pusher {
  readonly #device: Device;
  /** The files that have gone up for a transaction that has no outcome yet. */
  readonly #uploaded = new Set<string>();

  constructor(device: Device) {
    this.#device = device;
  }

  /** Leaves what is committed meanwhile for the next time, so that pulling gets its turn. */
  async push(): Promise<void> {
    const device = this.#device;
    const { ledger } = device;
    const queue = new Map(unsentOf(device).map((it) => [it.place, it]));
    // Nothing leaves the device that it may yet lose.
    if (queue.size > 0) await device.data.journal.durable();
    let most = MOST_TRANSACTIONS;
    for (let size = most; queue.size > 0 && device.ledger === ledger;) {
      const batch = batchOf(queue.values(), Math.min(size, most));
      device.moving();
      let verdicts: (Verdict | undefined)[];
      try {
        await this.#upload(batch[0]!);
        verdicts = await this.#send(batch);
      } catch (thrown) {
        if (!hasCode(thrown, 'LIMIT_EXCEEDED')) throw thrown;
        if (batch.length > 1) {
          most = batch.length >> 1;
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
      // What follows a refusal in a request was sent in vain, so a run of them goes in small ones.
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
        // The hub then refuses the transaction that names the file, and those behind it can go on.
        if (!hasCode(thrown, 'LIMIT_EXCEEDED') && !hasCode(thrown, 'STORE_CORRUPT')) throw thrown;
      }
      this.#uploaded.add(id);
    }
  }

  /** Has an entry for each transaction that the hub has judged: its verdict, if it was refused. */
  async #send(batch: readonly Outgoing[]): Promise<(Verdict | undefined)[]> {
    const device = this.#device;
    const request: PushRequest = { ...callerOf(device), transactions: batch.map(pushed) };
    const { feed, outcomes } = readPush(await device.link.post(routes.push, request));
    if (outcomes.length === 0 || outcomes.some(({ id }, at) => id !== batch[at]?.id))
      throw garbled('it is about other transactions.');
    if (device.ledger.position?.feed !== feed)
      await device.commits.note(() => ({ position: positionIn(device, feed) }));
    return outcomes.map((outcome) =>
      'seq' in outcome
        ? void device.accepted.set(outcome.id, outcome.seq)
        : { refusal: outcome.refusal, clashes: outcome.clashes },
    );
  }

  /** It leaves the tables in a step of its own, which a lock may put off. */
  #hold({ place, id }: Outgoing, verdict: Verdict): Promise<void> {
    return this.#device.commits.note((ledger) => {
      const transaction = ledger.at(place);
      return { put: transaction?.id === id ? [{ ...transaction, verdict }] : [] };
    });
  }
}

/** Only the first has files, as what is ahead of a transaction with files need not wait for those. */
function batchOf(queue: Iterable<Outgoing>, most: number): Outgoing[] {
  const batch: Outgoing[] = [];
  let room = MOST_BYTES;
  for (const transaction of queue) {
    room -= JSON.stringify(transaction.edits).length;
    if (batch.length > 0 && (room < 0 || transaction.files.length > 0)) break;
    if (batch.push(transaction) === most) break;
  }
  return batch;
}
