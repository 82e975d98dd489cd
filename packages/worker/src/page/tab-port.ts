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
import type { Fit } from '../wire/messages.js';
import { aborted } from '../wire/web-locks.js';
import { EngineWorker } from './engine-worker.js';
import type { Link } from './link.js';
import { PendingCalls } from './pending-calls.js';
import { Presence, type PresenceOptions } from './presence.js';

/** The engine as a tab's client sees it: one port, whatever happens to leaders and links. */
export class TabPort implements Port {
  readonly #client: Client;
  readonly #options: PresenceOptions;
  readonly #calls = new PendingCalls();
  readonly #ended = new AbortController();
  #presence: Presence | undefined;
  #link: Link | undefined;
  /** Why calls are refused. */
  #refusal: HoldfastError | undefined;
  /** The procedures that this tab's own code has. */
  #ownProcedures: Promise<readonly string[]> | undefined;

  constructor(client: Client, options: PresenceOptions) {
    this.#client = client;
    this.#options = options;
    // A page in the back/forward cache must hold no lock, and must not be the one that others call.
    const { signal } = this.#ended;
    addEventListener('pagehide', () => this.#presence?.leave(), { signal });
    addEventListener('pageshow', ({ persisted }) => persisted && this.#enter(), { signal });
    this.#enter();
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
    if (link) void this.#unstick(link, id);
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
      const goodbye = link.api.close().then(() => this.#presence?.handOver());
      void this.#unstick(link);
      await Promise.race([goodbye, aborted(link.line.signal)]);
    }
    // If the link broke first, the next engine says which of the calls were stored.
    await this.#calls.emptied();
    this.#end();
  }

  #enter(): void {
    this.#presence?.leave();
    this.#presence = new Presence(this.#options, {
      linked: (link, greeting, fit) => this.#linked(link, greeting, fit),
      unlinked: () => {
        this.#link = undefined;
        this.#calls.use(undefined);
        this.#client.unlinked();
      },
      workerDied: () => {
        const message =
          "The database's worker died during this call, perhaps for lack of memory. The call stored nothing.";
        this.#calls.neverAgain(new HoldfastError('WORKER_FAILED', message));
      },
      notice: (notice) => {
        if (notice.kind === 'prompt') this.#calls.prompted(notice.id);
        this.#client.receive(notice);
      },
      failed: (error) => this.#fail(error),
      isKeen: () =>
        globalThis.document?.visibilityState !== 'hidden' || this.#calls.size > 0 || !this.#link,
    });
  }

  #linked(link: Link, greeting: Greeting, fit: Fit): void {
    const presence = this.#presence!;
    // This tab has the newer app, so its worker has to run the migration.
    if (fit === 'newer') return presence.seize();

    const refusal = fit === 'same' ? undefined : (fromWire(fit.refusal) as HoldfastError);
    if (refusal) {
      this.#refusal = refusal;
      this.#calls.giveUp(refusal);
    }
    this.#link = link;
    this.#calls.use(link);
    if (refusal) void this.#calls.emptied().then(() => this.#fail(refusal));
    else this.#client.joined(greeting, presence.leads ? 'leader' : 'follower');
  }

  /** After a deploy the leader may lack a procedure that this tab's code has. Then this tab leads. */
  async #withOwnCode(request: Request, name: string, replying: Promise<Reply>): Promise<Reply> {
    const reply = await replying;
    if (!('lacksProcedure' in reply) || this.#presence?.leads) return reply;
    this.#ownProcedures ??= proceduresOf(this.#options.worker);
    if (!(await this.#ownProcedures).includes(name) || this.#refusal) return reply;
    if (!this.#presence?.leads) {
      this.#calls.use(undefined);
      this.#presence?.seize();
    }
    return this.#calls.send(request);
  }

  /** A statement that never ends hears no cancel. Only a new worker ends it. */
  async #unstick(link: Link, id?: number): Promise<void> {
    if (await link.responds()) return;
    if (id === undefined || this.#calls.concerns(id)) this.#presence?.reportStuck(link);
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
    this.#presence?.leave();
  }
}

/** Starts a worker only to ask. It loads no wasm and opens nothing. */
async function proceduresOf(start: () => Worker): Promise<readonly string[]> {
  const worker = new EngineWorker(start);
  const procedures = await worker.ready.catch(() => []);
  worker.terminate();
  return procedures;
}
