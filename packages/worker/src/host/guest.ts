import { expose } from 'comlink';
import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Engine,
  type Reply,
  type Request,
  type Session,
  toWire,
} from '../../../engine/src/internal.js';
import type { Line } from '../wire/line.js';
import type { LinkApi, LinkMessage, Packed, Visitor } from '../wire/messages.js';
import { pack, unpack } from '../wire/packed-rows.js';
import { fitOf } from './schema-fit.js';

/** A lease is counted in checks, not by the clock: time that the worker lost is not the tab's fault. */
export const CHECKS_PER_LEASE = 5;

const unreadable = (stored?: number): HoldfastError =>
  new HoldfastError(
    'WORKER_FAILED',
    'A message could not be read. It must be plain data, and not too large or too deep.',
    { stored },
  );

/** A connection as the worker sees it: a session at the end of a line. */
export class Guest {
  /** When it last made a request. */
  activeAt = 0;
  readonly welcome: (leads: boolean) => void;
  readonly #line: Line;
  readonly #session: Session;
  /** The ids of the requests that have no reply yet. */
  readonly #running = new Set<number>();
  #silence: { checks: number; readonly since: number } | undefined;

  constructor(engine: Engine, line: Line, { identity, layout }: Visitor) {
    const session = engine.attach({
      identity,
      keepsReceipts: true,
      post: (notice) => this.#say({ notice }),
    });
    this.#line = line;
    this.#session = session;
    const api: LinkApi = {
      request: (request) => this.#request(request),
      cancel: (id, reason) => session.cancel(id, reason),
      answer: (question, reply) => session.answer(question, reply),
      ping: () => void (this.#silence = undefined),
      missed: (id) => {
        // It may have been a prompt, its answer, or the reply to a write that is still to commit.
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
    expose(api, line);
    line.listen<LinkMessage>((message) => 'unreadable' in message && this.#say(message));
    this.welcome = (leads) =>
      this.#say({ welcome: engine.greeting, fit: fitOf(layout, engine.data.model.layout, leads) });
  }

  /**
   * Ends the contexts that wait for a tab which has stopped answering. It does so only once another
   * tab is at work, as a page that shows `confirm()` is just as silent as a frozen one.
   */
  checkLease(othersActiveSince: (time: number) => boolean): void {
    if (!this.#session.awaitsTab) return void (this.#silence = undefined);
    const silence = (this.#silence ??= { checks: 0, since: performance.now() });
    if (silence.checks++ === 0) this.#say({ lease: true });
    if (silence.checks <= CHECKS_PER_LEASE || !othersActiveSince(silence.since)) return;
    const message =
      'The tab was silent for too long with a transaction open, so that was undone. Begin it again.';
    this.#session.abort(new HoldfastError('LEASE_EXPIRED', message));
  }

  /** Ends the session without a word. A tab that is still there makes its calls again elsewhere. */
  dismiss(): Promise<void> {
    this.#line.cut();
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

  #say(message: LinkMessage): void {
    this.#line.postMessage(message);
  }
}
