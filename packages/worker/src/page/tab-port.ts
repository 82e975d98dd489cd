import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Client,
  closed,
  fromWire,
  type Greeting,
  hasCode,
  messageOf,
  type Port,
  type Reply,
  type Request,
  settlesWithin,
  stoppedBySignal,
  type WireError,
} from '../../../engine/src/internal.js';
import type { SchemaComparison, Stoppage, Suspect, Wish } from '../wire/messages.js';
import { aborted } from '../wire/web-locks.js';
import { askNewWorker } from './engine-worker.js';
import { LeaderConnection } from './leader-connection.js';
import type { Link } from './link.js';
import { PendingCalls } from './pending-calls.js';
import type { TabOptions } from './tab-options.js';
import { idsOf, wishOf } from './wish.js';

/** How long a worker gets to react to a cancel or a close, where nothing depends on its answer. */
const REACTION_MS = 1500;
/** How long an abort or a close waits for an engine that could say what its call has stored. */
const OUTCOME_WAIT_MS = 15_000;

/** The engine as a tab's client sees it: one port, whatever happens to leaders and links. */
export class TabPort implements Port {
  readonly #client: Client;
  readonly #options: TabOptions;
  readonly #calls = new PendingCalls();
  readonly #ended = new AbortController();
  #leader: LeaderConnection | undefined;
  #link: Link | undefined;
  /** Why calls are refused. */
  #refusal: HoldfastError | undefined;
  /** The procedures that this tab's own code has. */
  #ownProcedures: Promise<readonly string[] | undefined> | undefined;
  #wasOpen = false;
  #isClosing = false;
  #onSilent: (() => void) | undefined;
  /** Ends the wait for an engine that `limitWait` has begun. */
  #onLinked: (() => void) | undefined;

  constructor(client: Client, options: TabOptions) {
    this.#client = client;
    this.#options = options;
    // A page in the back/forward cache must hold no lock, and must not be the leader.
    const { signal } = this.#ended;
    addEventListener('pagehide', () => this.#leader?.leave(), { signal });
    const rejoin = ({ persisted }: PageTransitionEvent): void => {
      if (persisted) this.#join();
    };
    addEventListener('pageshow', rejoin, { signal });
    addEventListener('visibilitychange', () => this.#leader?.wake(), { signal });
    this.#join();
  }

  request(request: Request): Promise<Reply> {
    if (this.#refusal) return Promise.reject(this.#refusal);
    const { operation } = request;
    const reply = this.#calls.send(request);
    this.#leader?.wake();
    return operation.kind === 'procedure'
      ? this.#withOwnCode(request, operation.name, reply)
      : reply;
  }

  cancel(id: number, reason: WireError): void {
    const link = this.#link;
    this.#calls.giveUp(stoppedBySignal(fromWire(reason)), id);
    void link?.api.cancel(id, reason);
    if (link) void this.#reportIfStuck(link, id);
    else void this.#limitWait();
  }

  answer(question: number, reply: Reply): void {
    void this.#link?.api.answer(question, reply);
  }

  async close(): Promise<void> {
    if (this.#ended.signal.aborted) return;
    this.#refusal ??= closed();
    this.#calls.giveUp(this.#refusal);
    this.#isClosing = true;
    const silent = new Promise<void>((resolve) => (this.#onSilent = resolve));
    const leaving = this.#leave();
    // If the link breaks first, the next engine says which of the calls were stored.
    await this.#calls.emptied();
    // A leader keeps its worker for as long as that is busy, but need not wait to see it end.
    if (this.#leader?.leads) return Promise.race([leaving, silent]);
    await settlesWithin(leaving, REACTION_MS);
    this.#end();
  }

  async #leave(): Promise<void> {
    const link = this.#link;
    if (link) {
      this.#leader?.wake();
      const closing = link.api.close().then(() => this.#leader?.handOver());
      void this.#reportIfStuck(link);
      await Promise.race([closing, aborted(link.endpoint.signal)]);
    }
    void this.#limitWait();
    await this.#calls.emptied();
    this.#end();
  }

  #join(): void {
    this.#leader?.leave();
    this.#leader = new LeaderConnection(this.#options, {
      linked: (link, greeting, comparison) => this.#linked(link, greeting, comparison),
      unlinked: () => {
        this.#link = undefined;
        this.#calls.use(undefined);
        this.#client.unlinked();
        void this.#limitWait();
      },
      workerDied: () => {
        const message =
          "The database's worker died during this call, perhaps for lack of memory. The call stored nothing.";
        this.#calls.forbidRerun(new HoldfastError('WORKER_FAILED', message));
      },
      silent: (suspects) => this.#silent(suspects),
      answering: () => this.#client.setStalled('worker', false),
      replacing: (stoppage) => this.#replacing(stoppage),
      notice: (notice) => {
        if (notice.kind === 'prompt') this.#calls.prompted(notice.id);
        if (notice.kind === 'abortTaken') this.#calls.takeBack(notice.id);
        this.#client.receive(notice);
      },
      failed: (error) => this.#cannotOpen(error),
      needsDatabase: () =>
        globalThis.document?.visibilityState !== 'hidden' || this.#calls.size > 0 || !this.#link,
    });
  }

  #linked(link: Link, greeting: Greeting, comparison: SchemaComparison): void {
    const leader = this.#leader!;
    // This tab has the newer app, so its worker has to run the migration.
    if (comparison === 'newer') return leader.takeOver();

    const refusal =
      comparison === 'same' ? undefined : (fromWire(comparison.refusal) as HoldfastError);
    if (refusal) {
      this.#refusal = refusal;
      this.#calls.giveUp(refusal);
    }
    this.#link = link;
    this.#wasOpen = true;
    this.#onLinked?.();
    this.#calls.use(link);
    if (refusal) void this.#calls.emptied().then(() => this.#fail(refusal));
    else this.#client.joined(greeting, leader.leads ? 'leader' : 'follower');
  }

  /**
   * After a deploy, the leader may lack a procedure that this tab's code has. This tab then takes
   * over, and sends the call again.
   */
  async #withOwnCode(request: Request, name: string, replying: Promise<Reply>): Promise<Reply> {
    const reply = await replying;
    if (!('lacksProcedure' in reply) || this.#leader?.leads) return reply;
    this.#ownProcedures ??= askNewWorker(this.#options.worker, (worker) => worker.ready);
    if (!(await this.#ownProcedures)?.includes(name) || this.#refusal) return reply;
    if (!this.#leader?.leads) {
      this.#calls.use(undefined);
      this.#leader?.takeOver();
    }
    return this.#calls.send(request);
  }

  #silent(suspects: readonly Suspect[]): Wish | undefined {
    this.#client.setStalled('worker', true);
    this.#onSilent?.();
    // This tab is still joining, which the worker has no time for either.
    if (!this.#link) return 'wait';
    const own = idsOf(this.#options.tabInfo.identity.tab, suspects);
    this.#calls.failGivenUpReads(own);
    return wishOf(this.#calls, own, suspects.length, this.#isClosing);
  }

  #replacing({ cause, calls }: Stoppage): void {
    const limit = cause === 'stop' ? 'stopAfter' : 'busyTimeout';
    const message = `The call was stopped by replacing the worker, as it ran past its ${limit}.`;
    for (const id of idsOf(this.#options.tabInfo.identity.tab, calls))
      this.#calls.giveUp(new HoldfastError('STOPPED', message), id);
    if (cause === 'stop' || calls.length > 0) this.#calls.excuse();
  }

  /** The next engine may take any time to open, as in a migration, but an abort and a close must end. */
  async #limitWait(): Promise<void> {
    if (this.#link || this.#onLinked || !this.#calls.isGivenUp()) return;
    const linked = new Promise<void>((resolve) => (this.#onLinked = resolve));
    const isInTime = await settlesWithin(
      Promise.race([linked, this.#calls.emptied()]),
      OUTCOME_WAIT_MS,
    );
    this.#onLinked = undefined;
    if (!isInTime) this.#calls.failGivenUp();
  }

  async #reportIfStuck(link: Link, id?: number): Promise<void> {
    if (this.#leader?.leads || (await settlesWithin(link.api.ping(), REACTION_MS))) return;
    if (this.#calls.has(id)) this.#leader?.reportStuck(link);
  }

  /** A store that has worked may work again, so its failure ends the waiting calls but not the connection. */
  #cannotOpen(thrown: unknown): void {
    const mayWorkAgain = hasCode(thrown, 'STORE_FAILED') || hasCode(thrown, 'QUOTA_EXCEEDED');
    if (!mayWorkAgain || !this.#wasOpen || this.#options.salvage) return this.#fail(thrown);
    this.#client.setStalled('store', true);
    this.#calls.failAll(thrown);
    this.#leader?.tryAgainLater();
  }

  #fail(thrown: unknown): void {
    if (this.#ended.signal.aborted) return;
    const error =
      thrown instanceof HoldfastError
        ? thrown
        : new HoldfastError(
            'WORKER_FAILED',
            `The database could not be opened: ${messageOf(thrown)}`,
            { cause: thrown },
          );
    this.#refusal = error;
    this.#end();
    this.#calls.failAll(error);
    this.#client.failed(error);
  }

  #end(): void {
    this.#ended.abort();
    this.#leader?.leave();
  }
}
