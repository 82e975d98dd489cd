import { hasCode } from '../errors/holdfast-error.js';
import { garbled, readPush } from './answers.js';
import { callerOf, type Device, positionIn } from './device.js';
import { syncKeys } from './ledger.js';
import { type Outgoing, pushed, type Verdict } from './outgoing.js';
import { type PushAnswer, type PushRequest, routes } from './protocol.js';

const MOST_TRANSACTIONS = 100;
/** A request that breaks is sent again whole, so it should be one that a poor line can carry. */
const MOST_BYTES = 512 * 1024;

/** The transactions that the hub has yet to see, and that wait for no other. */
export function unsentOf({ ledger, accepted }: Device): Outgoing[] {
  const held = new Set(ledger.held());
  return [...ledger.transactions].filter((it) => !held.has(it) && !accepted.has(it.id));
}

/** Sends the device's transactions to the hub, in order, and notes what became of each. */
export class Pusher {
  readonly #device: Device;
  /** The transactions whose files have gone up, while they have no outcome. */
  readonly #uploaded = new WeakSet<Outgoing>();

  constructor(device: Device) {
    this.#device = device;
  }

  /** Leaves what is committed meanwhile for the next time, so that pulling gets its turn. */
  async push(): Promise<void> {
    const last = unsentOf(this.#device).at(-1)?.place;
    let most = MOST_TRANSACTIONS;
    for (let batch; last && (batch = await this.#nextBatch(last, most)).length > 0;) {
      this.#device.moving();
      try {
        await this.#note(batch, await this.#send(batch));
      } catch (thrown) {
        if (!hasCode(thrown, 'LIMIT_EXCEEDED')) throw thrown;
        const refusal = { code: thrown.code, message: thrown.message };
        if (batch.length > 1) most = batch.length >> 1;
        else await this.#hold(batch[0]!, { refusal, unread: true });
      }
    }
  }

  async #nextBatch(last: string, most: number): Promise<Outgoing[]> {
    const batch: Outgoing[] = [];
    let room = MOST_BYTES;
    for (const transaction of unsentOf(this.#device)) {
      if (batch.length === most || transaction.place > last) break;
      room -= JSON.stringify(transaction.edits).length;
      // What is ahead of a transaction with files need not wait for those.
      if (batch.length > 0 && (room < 0 || transaction.files.length > 0)) break;
      batch.push(transaction);
    }
    // Nothing leaves the device that it may yet lose.
    await this.#device.data.journal.durable();
    return batch;
  }

  async #send(batch: readonly Outgoing[]): Promise<PushAnswer> {
    const { link, data } = this.#device;
    for (const transaction of batch.filter((it) => !this.#uploaded.has(it))) {
      for (const id of transaction.files) {
        const [content] = await data.store.read([syncKeys.file(id)]);
        // If the file is too large, the hub refuses the transaction that names it.
        await link.upload(id, content!).catch((thrown: unknown) => {
          if (!hasCode(thrown, 'LIMIT_EXCEEDED')) throw thrown;
        });
      }
      this.#uploaded.add(transaction);
    }
    const request: PushRequest = { ...callerOf(this.#device), transactions: batch.map(pushed) };
    return readPush(await link.post(routes.push, request));
  }

  async #note(batch: readonly Outgoing[], { feed, outcomes }: PushAnswer): Promise<void> {
    const device = this.#device;
    if (outcomes.length === 0 || outcomes.some(({ id }, at) => id !== batch[at]?.id))
      throw garbled('it is about other transactions.');
    if (device.ledger.position?.feed !== feed)
      await device.commits.note(() => ({ position: positionIn(device, feed) }));
    for (const [at, outcome] of outcomes.entries()) {
      if ('seq' in outcome) device.accepted.set(outcome.id, outcome.seq);
      else return this.#hold(batch[at]!, { refusal: outcome.refusal, clashes: outcome.clashes });
    }
  }

  /** It leaves the tables in a step of its own, which a lock may put off. */
  #hold({ place, id }: Outgoing, verdict: Verdict): Promise<void> {
    return this.#device.commits.note((ledger) => {
      const transaction = ledger.at(place);
      return { put: transaction?.id === id ? [{ ...transaction, verdict }] : [] };
    });
  }
}
