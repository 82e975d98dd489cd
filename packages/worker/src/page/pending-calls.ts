import { mayStore, type Reply, type Request, toWire } from '../../../engine/src/internal.js';
import type { LinkMessage, Packed } from '../wire/messages.js';
import { pack, unpack } from '../wire/packed-rows.js';
import type { Link } from './link.js';

/** A call that was under way in this many engines as they died may be what kills them. */
const MOST_RUNS = 4;

interface Call {
  readonly request: Packed<Request>;
  readonly resolve: (reply: Reply) => void;
  sends: number;
  firstSent: number;
  /** It must not start again. If nothing of it is stored, it fails, with this error if there is one. */
  final?: { readonly error?: unknown };
}

/** A connection's requests that have no reply yet. They outlive a link, and go out again on the next. */
export class PendingCalls {
  readonly #calls = new Map<number, Call>();
  #link: Link | undefined;
  #emptied: (() => void) | undefined;

  get size(): number {
    return this.#calls.size;
  }

  send(given: Request): Promise<Reply> {
    const request = packed(given);
    return new Promise((resolve) => {
      const call = { request, resolve, sends: 0, firstSent: 0 };
      this.#calls.set(request.id, call);
      if (this.#link) this.#dispatch(call, this.#link);
    });
  }

  /** Sends all calls on a new link. Without one, they wait. */
  use(link: Link | undefined): void {
    this.#link = link;
    if (!link) return;
    for (const call of this.#calls.values()) this.#dispatch(call, link);
    link.line.listen<LinkMessage>((message) => {
      if (!('unreadable' in message)) return;
      // Messages keep their order, so a reply that is on its way comes first, and stands.
      for (const [id, call] of this.#calls)
        void link.api.missed(id).then((reply) => reply && this.#settle(call, reply));
    });
  }

  /** The call has asked the user something, so it cannot be run again behind their back. */
  prompted(id: number): void {
    const call = this.#calls.get(id);
    if (call) call.final ??= {};
  }

  /**
   * Gives up on a call, or on all. One that no engine has seen fails now. Any other still waits to
   * hear whether it was stored.
   */
  giveUp(error: unknown, id?: number): void {
    for (const call of id === undefined ? [...this.#calls.values()] : [this.#calls.get(id)]) {
      if (!call) continue;
      const harmless = call.sends === 0 || (!this.#link && !mayStore(call.request.operation));
      if (harmless) this.#settle(call, { error: toWire(error) });
      else call.final = { error };
    }
  }

  /** The calls that were under way must not start again, as one of them may have killed the engine. */
  neverAgain(error: unknown): void {
    for (const call of this.#calls.values()) {
      // Live queries and the bus have nobody to ask again, so they take their chance.
      const background = ['live', 'listen'].includes(call.request.operation.kind);
      if (call.sends > 0 && !background) call.final = { error };
    }
  }

  /** Whether a request is pending, or any call in the transaction that it began. */
  concerns(id: number): boolean {
    const inTransaction = ({ request: { operation } }: Call): boolean =>
      'within' in operation && operation.within !== undefined && operation.within >= id;
    return this.#calls.has(id) || [...this.#calls.values()].some(inTransaction);
  }

  /** There will be no engine to ask. */
  failAll(error: unknown): void {
    for (const call of this.#calls.values()) this.#settle(call, { error: toWire(error) });
  }

  /** Resolves when no call is pending. */
  emptied(): Promise<void> {
    return new Promise((resolve) => {
      const earlier = this.#emptied;
      this.#emptied = () => (earlier?.(), resolve());
      if (this.#calls.size === 0) resolve();
    });
  }

  #dispatch(call: Call, link: Link): void {
    const { request, sends, final } = call;
    if (call.sends++ === 0) call.firstSent = Date.now();
    const run = !final && sends < MOST_RUNS;
    // The receipt of a call that stores nothing is never missed, however long ago it was sent.
    const again = { run, firstSent: mayStore(request.operation) ? call.firstSent : Date.now() };
    link.request(sends === 0 ? request : { ...request, again }).then(
      (reply) => this.#settle(call, explained(reply, call)),
      (thrown: unknown) => this.#settle(call, { error: toWire(thrown) }),
    );
  }

  #settle(call: Call, reply: Packed<Reply>): void {
    this.#calls.delete(call.request.id);
    call.resolve(reply.rows ? { value: unpack(reply.rows) } : reply);
    if (this.#calls.size === 0) this.#emptied?.();
  }
}

function packed(request: Request): Packed<Request> {
  const { operation } = request;
  const rows = operation.kind === 'data' && pack(operation.args[1]);
  if (!rows) return request;
  return { ...request, operation: { ...operation, args: operation.args.with(1, null) }, rows };
}

/** A call that stored nothing and was given up on fails for the reason that it was given up. */
function explained(reply: Reply, { final }: Call): Reply {
  if (final?.error === undefined || !('error' in reply) || !('fields' in reply.error)) return reply;
  const { code, stored } = reply.error.fields;
  return code === 'LEADER_LOST' && stored === 0 ? { error: toWire(final.error) } : reply;
}
