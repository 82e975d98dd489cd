import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Client,
  closed,
  fromWire,
  type Greeting,
  messageOf,
  type Port,
  type Reply,
  type Request,
  stoppedBySignal,
  type WireError,
} from '../../../engine/src/internal.js';
import type { SchemaComparison } from '../wire/messages.js';
import { aborted } from '../wire/web-locks.js';
import { EngineWorker } from './engine-worker.js';
import { LeaderConnection } from './leader-connection.js';
import type { Link } from './link.js';
import { PendingCalls } from './pending-calls.js';
import type { TabOptions } from './tab-options.js';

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
  #ownProcedures: Promise<readonly string[]> | undefined;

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
    this.#join();
  }

  request(request: Request): Promise<Reply> {
    if (this.#refusal) return Promise.reject(this.#refusal);
    const { operation } = request;
    const reply = this.#calls.send(request);
    return operation.kind === 'procedure'
      ? this.#withOwnCode(request, operation.name, reply)
      : reply;
  }

  cancel(id: number, reason: WireError): void {
    const link = this.#link;
    this.#calls.giveUp(stoppedBySignal(fromWire(reason)), id);
    void link?.api.cancel(id, reason);
    if (link) void this.#replaceIfStuck(link, id);
  }

  answer(question: number, reply: Reply): void {
    void this.#link?.api.answer(question, reply);
  }

  async close(): Promise<void> {
    if (this.#ended.signal.aborted) return;
    this.#refusal ??= closed();
    this.#calls.giveUp(this.#refusal);
    const link = this.#link;
    if (link) {
      const closing = link.api.close().then(() => this.#leader?.handOver());
      void this.#replaceIfStuck(link);
      await Promise.race([closing, aborted(link.endpoint.signal)]);
    }
    // If the link broke first, the next engine says which of the calls were stored.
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
      },
      workerDied: () => {
        const message =
          "The database's worker died during this call, perhaps for lack of memory. The call stored nothing.";
        this.#calls.forbidRerun(new HoldfastError('WORKER_FAILED', message));
      },
      notice: (notice) => {
        if (notice.kind === 'prompt') this.#calls.prompted(notice.id);
        this.#client.receive(notice);
      },
      failed: (error) => this.#fail(error),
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
    this.#ownProcedures ??= proceduresOf(this.#options.worker);
    if (!(await this.#ownProcedures).includes(name) || this.#refusal) return reply;
    if (!this.#leader?.leads) {
      this.#calls.use(undefined);
      this.#leader?.takeOver();
    }
    return this.#calls.send(request);
  }

  /** A worker in an endless statement never gets the cancel message, so it has to be replaced. */
  async #replaceIfStuck(link: Link, id?: number): Promise<void> {
    if (await link.responds()) return;
    if (id === undefined || this.#calls.concerns(id)) this.#leader?.reportStuck(link);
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

/** Starts a worker only to learn its procedures. It loads no wasm and opens nothing. */
async function proceduresOf(start: () => Worker): Promise<readonly string[]> {
  const worker = new EngineWorker(start);
  const procedures = await worker.ready.catch(() => []);
  worker.terminate();
  return procedures;
}
