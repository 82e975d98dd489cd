import type { PushAnswer, Refusal } from '../../../sync/src/internal.js';
import type { Scopes } from '../log/scopes.js';
import { isTooLarge } from '../postgres/postgres.js';
import { badRequest, RequestError } from '../requests/request-error.js';
import { type Push, PushProcessor } from './push-processor.js';
import { batchOf, progressOf } from './pushed-transaction.js';
import type { SyncRequest } from './sync-request.js';

/** Pushes that wait for one scope, and will share a transaction. */
interface Group {
  readonly pushes: Push[];
  readonly answers: Promise<PushAnswer[]>;
  transactions: number;
  begun: boolean;
}

/** A group accepts no more pushes once it has this many transactions. */
const MAX_GROUP_TRANSACTIONS = 200;

/** This is below the time after which a device gives a request up. */
const MAX_PLAIN_WAIT_MS = 20_000;

const TOO_LARGE: Refusal = {
  code: 'LIMIT_EXCEEDED',
  message: 'A record of this transaction is too large for a row in PostgreSQL.',
};

/**
 * Group commit for pushes. A scope commits one PostgreSQL transaction at a time, and each waits for
 * the disk. The pushes that arrive meanwhile share the next transaction, and none is answered
 * before it has committed.
 */
export class PushQueue {
  readonly #latest = new Map<string, Group>();

  constructor(readonly scopes: Scopes) {}

  async answerChecked(request: SyncRequest): Promise<string> {
    return JSON.stringify(await this.#answer(request));
  }

  /** The answer to a plain push cannot ask the device to wait for a reservation, so the hub waits. */
  async answerPlain(request: SyncRequest): Promise<string> {
    for (let waited = 0; waited < MAX_PLAIN_WAIT_MS;) {
      const { retry, ...answer } = await this.#answer(request);
      if (answer.outcomes.length > 0) return JSON.stringify(answer);
      if (typeof retry !== 'number') throw badRequest('has checks, which need a checked push');
      await new Promise((resolve) => setTimeout(resolve, retry));
      waited += retry;
    }
    throw new RequestError(
      503,
      'HUB_FAILED',
      'Other devices have reserved this data. Try again later.',
    );
  }

  async #answer(request: SyncRequest): Promise<PushAnswer> {
    const batch = batchOf(request.body.transactions, request.settings.limits.transactions);
    const push = { request, batch, ...progressOf(request.body) };
    const group = this.#openGroup(request.who.scope);
    const index = group.pushes.length;
    group.pushes.push(push);
    group.transactions += batch.length;
    return group.answers.then(
      (answers) => answers[index]!,
      (thrown: unknown) => {
        const anotherPushMayHaveFailed = group.begun && group.pushes.length > 1;
        if (anotherPushMayHaveFailed || isTooLarge(thrown)) return this.#processAlone(push);
        throw thrown;
      },
    );
  }

  #openGroup(name: string): Group {
    const latest = this.#latest.get(name);
    if (latest && !latest.begun && latest.transactions < MAX_GROUP_TRANSACTIONS) return latest;
    const answers = this.scopes
      .write(name, (scope) => {
        group.begun = true;
        return new PushProcessor(scope).answer(group.pushes);
      })
      .finally(() => {
        if (this.#latest.get(name) === group) this.#latest.delete(name);
      });
    const group: Group = { pushes: [], answers, transactions: 0, begun: false };
    this.#latest.set(name, group);
    return group;
  }

  async #processAlone(push: Push): Promise<PushAnswer> {
    const { request, batch } = push;
    try {
      const [answer] = await this.scopes.write(request.who.scope, (scope) =>
        new PushProcessor(scope).answer([push]),
      );
      return answer!;
    } catch (thrown) {
      if (!isTooLarge(thrown) || push.refusal) throw thrown;
      // Only PostgreSQL knows whether a row fits on a page, and it does not say which row failed.
      // An answer may cover only the start of a batch, so the first transaction is retried alone.
      // The faulty transaction is refused when it is the first of a push.
      return this.#processAlone(
        batch.length > 1
          ? { ...push, batch: batch.slice(0, 1), more: true }
          : { ...push, refusal: TOO_LARGE },
      );
    }
  }
}
