import type { PushAnswer, Refusal } from '../../../sync/src/internal.js';
import type { Scopes } from '../log/scopes.js';
import { isTooLarge } from '../postgres/postgres.js';
import type { Call } from '../writing/call.js';
import { Judging, type Push } from './judging.js';
import { batchOf } from './pushed-transaction.js';

/** Pushes that wait for one scope, and will share a transaction. */
interface Group {
  readonly pushes: Push[];
  readonly answers: Promise<PushAnswer[]>;
  transactions: number;
  begun: boolean;
}

/** A group takes no further push once it has so many transactions. */
const FULL = 200;

const TOO_LARGE: Refusal = {
  code: 'LIMIT_EXCEEDED',
  message: 'A record of this transaction is too large for a row in PostgreSQL.',
};

/**
 * A scope commits one transaction at a time, and each waits for the disk. So the pushes that come
 * meanwhile go in the next one together. None is answered before that has committed.
 */
export class PushQueue {
  readonly #latest = new Map<string, Group>();

  constructor(readonly scopes: Scopes) {}

  async answer(call: Call): Promise<string> {
    const batch = batchOf(call.body.transactions, call.settings.limits.transactions);
    const group = this.#openGroup(call.who.scope);
    const place = group.pushes.push({ call, batch }) - 1;
    group.transactions += batch.length;
    const answer = await group.answers.then(
      (answers) => answers[place]!,
      (thrown: unknown) => {
        const mayBeAnothers = group.begun && group.pushes.length > 1;
        if (mayBeAnothers || isTooLarge(thrown)) return this.#alone({ call, batch });
        throw thrown;
      },
    );
    return JSON.stringify(answer);
  }

  #openGroup(name: string): Group {
    const latest = this.#latest.get(name);
    if (latest && !latest.begun && latest.transactions < FULL) return latest;
    const answers = this.scopes
      .write(name, (scope) => {
        group.begun = true;
        return new Judging(scope).answer(group.pushes);
      })
      .finally(() => this.#latest.get(name) === group && this.#latest.delete(name));
    const group: Group = { pushes: [], answers, transactions: 0, begun: false };
    this.#latest.set(name, group);
    return group;
  }

  async #alone(push: Push): Promise<PushAnswer> {
    const { call, batch } = push;
    try {
      const [answer] = await this.scopes.write(call.who.scope, (scope) =>
        new Judging(scope).answer([push]),
      );
      return answer!;
    } catch (thrown) {
      if (!isTooLarge(thrown) || push.refusal) throw thrown;
      // Only PostgreSQL knows if a row fits on a page, and it does not say which one did not. An
      // answer may be a prefix, so the first goes alone, and in time the one at fault is the first.
      return this.#alone(
        batch.length > 1 ? { call, batch: batch.slice(0, 1) } : { ...push, refusal: TOO_LARGE },
      );
    }
  }
}
