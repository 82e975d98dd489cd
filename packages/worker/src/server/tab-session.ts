import { expose } from 'comlink';
import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Engine,
  type Reply,
  type Request,
  type Session,
  toWire,
} from '../../../engine/src/internal.js';
import type { ClosableEndpoint } from '../wire/closable-endpoint.js';
import type { LinkApi, LinkMessage, Packed, TabInfo } from '../wire/messages.js';
import { pack, unpack } from '../wire/packed-rows.js';
import { compareSchemas } from './compare-schemas.js';

/**
 * A lease is counted in checks and not by the clock, so that time in which the worker was busy or
 * frozen does not count against the tab.
 */
export const CHECKS_PER_LEASE = 5;

const unreadable = (stored?: number): HoldfastError =>
  new HoldfastError(
    'WORKER_FAILED',
    'A message could not be read. It must be plain data, and not too large or too deep.',
    { stored },
  );

/** The worker's side of one tab's link. It exposes an engine session on an endpoint. */
export class TabSession {
  /** When the tab last made a request. */
  activeAt = 0;
  /** Sends the engine's greeting, after which the tab starts to make requests. */
  readonly greet: (isOwnWorker: boolean) => void;
  readonly #endpoint: ClosableEndpoint;
  readonly #session: Session;
  /** The ids of the requests that have no reply yet. */
  readonly #running = new Set<number>();
  #silence: { checks: number; readonly since: number } | undefined;

  /** `link` names a follower's link. The leader's own has no name. */
  constructor(
    engine: Engine,
    endpoint: ClosableEndpoint,
    { identity, layout }: TabInfo,
    readonly link?: string,
  ) {
    const session = engine.attach({
      identity,
      keepsReceipts: true,
      post: (notice) => this.#post({ notice }),
    });
    this.#endpoint = endpoint;
    this.#session = session;
    const api: LinkApi = {
      request: (request) => this.#request(request),
      cancel: (id, reason) => session.cancel(id, reason),
      answer: (question, reply) => session.answer(question, reply),
      ping: () => {
        this.#silence = undefined;
      },
      missed: (id) => {
        // The lost message may have been a prompt, its answer, or a reply in an open transaction,
        // so the contexts that wait for the tab cannot go on.
        if (session.awaitsTab) session.abort(unreadable());
        if (this.#running.has(id)) return undefined;
        return {
          error: toWire(unreadable(engine.data.receipts.find(identity.tab, id)?.stored ?? 0)),
        };
      },
      close: async () => {
        await session.close();
        engine.data.receipts.forget(identity.tab, Infinity);
      },
    };
    expose(api, endpoint);
    endpoint.listen<LinkMessage>((message) => {
      if ('unreadable' in message) this.#post(message);
    });
    this.greet = (isOwnWorker) =>
      this.#post({
        welcome: engine.greeting,
        fit: compareSchemas(layout, engine.data.model.layout, isOwnWorker),
      });
  }

  /**
   * Ends the contexts that wait for a tab which has stopped answering. It does so only once another
   * tab is active, because a page that shows `confirm()` is just as silent as a frozen one.
   */
  checkLease(othersActiveSince: (time: number) => boolean): void {
    if (!this.#session.awaitsTab) {
      this.#silence = undefined;
      return;
    }
    this.#silence ??= { checks: 0, since: performance.now() };
    const silence = this.#silence;
    silence.checks += 1;
    if (silence.checks === 1) this.#post({ lease: true });
    if (silence.checks <= CHECKS_PER_LEASE || !othersActiveSince(silence.since)) return;
    const message =
      'The tab was silent for too long with a transaction open, so that was undone. Begin it again.';
    this.#session.abort(new HoldfastError('LEASE_EXPIRED', message));
  }

  /**
   * Ends the session without telling the tab. If the tab is still alive, it sends its calls again
   * on its next link.
   */
  disconnect(): Promise<void> {
    this.#endpoint.close();
    return this.#session.close();
  }

  async #request(request: Packed<Request>): Promise<Packed<Reply>> {
    const { id, operation } = request;
    const isData = operation.kind === 'data';
    this.activeAt = performance.now();
    if (isData && request.rows) operation.args[1] = unpack(request.rows);
    this.#running.add(id);
    const reply = await this.#session.request(request);
    this.#running.delete(id);
    const rows = isData && 'value' in reply && pack(reply.value);
    return rows ? { value: undefined, rows } : reply;
  }

  #post(message: LinkMessage): void {
    this.#endpoint.postMessage(message);
  }
}
