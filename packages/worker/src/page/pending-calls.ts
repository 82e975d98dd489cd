import { HoldfastError } from '../../../engine/src/index.js';
import {
  callOf,
  isStopBySignal,
  leaderLost,
  mayStore,
  type Reply,
  type Request,
  toWire,
} from '../../../engine/src/internal.js';
import type { LinkMessage, Packed } from '../wire/messages.js';
import { pack, unpack } from '../wire/packed-rows.js';
import type { Link } from './link.js';

/** A call is run at most this often, because it may be what makes the engines die. */
const MAX_RUNS = 4;

interface Call {
  readonly request: Packed<Request>;
  readonly resolve: (reply: Reply) => void;
  sends: number;
  /** The sends that were cut short to stop another call, and so do not count against this one. */
  excused: number;
  firstSent: number;
  /**
   * Set if the call must not run again. If nothing of it is stored, it fails, with `error` if
   * given.
   */
  noRerun?: { readonly error?: unknown };
}

/** A connection's requests that have no reply yet. They outlive a link, and go out again on the next. */
export class PendingCalls {
  readonly #calls = new Map<number, Call>();
  /** The same requests, by the id of the call or transaction that they are part of. */
  readonly #parts = new Map<number, Set<Call>>();
  /** The calls that were failed while the worker was silent, and that it may yet start. */
  readonly #leftBehind = new Set<number>();
  #link: Link | undefined;
  #emptied: (() => void) | undefined;

  get size(): number {
    return this.#calls.size;
  }

  send(given: Request): Promise<Reply> {
    const request = packed(given);
    return new Promise((resolve) => {
      const call = { request, resolve, sends: 0, excused: 0, firstSent: 0 };
      const whole = callOf(request);
      this.#calls.set(request.id, call);
      this.#parts.set(whole, (this.#parts.get(whole) ?? new Set<Call>()).add(call));
      if (this.#link) this.#dispatch(call, this.#link);
    });
  }

  /** Sends all calls on a new link. Without one, they wait. */
  use(link: Link | undefined): void {
    this.#link = link;
    if (!link) {
      this.failGivenUpReads();
      return this.#leftBehind.clear();
    }
    for (const call of this.#calls.values()) this.#dispatch(call, link);
    link.endpoint.listen<LinkMessage>((message) => {
      if (!('unreadable' in message)) return;
      // Messages keep their order, so a real reply that is on its way arrives first and wins.
      for (const [id, call] of this.#calls) {
        void link.api.missed(id).then((reply) => {
          if (reply) this.#settle(call, reply);
        });
      }
    });
  }

  /** The call has asked the user something, so it must not run again without their knowledge. */
  prompted(id: number): void {
    const call = this.#calls.get(id);
    if (call) call.noRerun ??= {};
  }

  /**
   * Gives up on one call or transaction, or on all. A request that cannot have stored anything fails
   * at once. Any other still waits to learn whether it was stored.
   */
  giveUp(error: unknown, id?: number): void {
    for (const call of id === undefined ? [...this.#calls.values()] : this.#partsOf(id)) {
      const harmless = call.sends === 0 || (!this.#link && !mayStore(call.request.operation));
      if (harmless) this.#settle(call, { error: toWire(error) });
      else call.noRerun = { error };
    }
  }

  /** An `onStop` has taken the call's abort, so the call is wanted again. It still must not run twice. */
  takeBack(id: number): void {
    for (const call of this.#partsOf(id))
      if (isStopBySignal(call.noRerun?.error)) call.noRerun = {};
  }

  /** Whether the given call or transaction has been given up on. Without one, whether any has. */
  isGivenUp(id?: number): boolean {
    if (id === undefined) return [...this.#calls.values()].some(hasError);
    return this.#leftBehind.has(id) || this.#partsOf(id).some(hasError);
  }

  /** A live query takes no signal. */
  canBeAborted(id: number): boolean {
    return this.#partsOf(id).some(({ request }) => request.operation.kind !== 'live');
  }

  /**
   * Fails the requests that were given up on and store nothing, as their outcome does not depend on
   * the worker. Those of the calls in `except` stay.
   */
  failGivenUpReads(except: readonly number[] = []): void {
    for (const call of this.#calls.values()) {
      const whole = callOf(call.request);
      if (!hasError(call) || mayStore(call.request.operation) || except.includes(whole)) continue;
      this.#leftBehind.add(whole);
      this.#settle(call, { error: toWire(call.noRerun!.error) });
    }
  }

  /** Fails the calls that were given up on, without waiting any longer to learn what they stored. */
  failGivenUp(): void {
    for (const call of this.#calls.values())
      if (hasError(call)) this.#settle(call, { error: toWire(leaderLost(undefined)) });
  }

  /** The worker is replaced for a known culprit, so this run does not count against the others. */
  excuse(): void {
    for (const call of this.#calls.values()) if (call.sends > call.excused) call.excused += 1;
  }

  /** The calls that were under way must not start again, as one of them may have killed the engine. */
  forbidRerun(error: unknown): void {
    for (const call of this.#calls.values()) {
      // No caller could repeat a request of the live queries or the bus, so those do run again.
      const background = ['live', 'listen'].includes(call.request.operation.kind);
      if (call.sends > 0 && !background) call.noRerun = { error };
    }
  }

  /** Whether any request is pending, or any of the given call or transaction. */
  has(id?: number): boolean {
    return (id === undefined ? this.size : this.#partsOf(id).length) > 0;
  }

  /** Fails all calls, as there is no engine to ask for their outcome. */
  failAll(error: HoldfastError): void {
    const { code, message, cause } = error;
    const doubt = new HoldfastError(
      code,
      `${message} It is not known what this call stored. Look before you make it again.`,
      { cause, inDoubt: true },
    );
    for (const call of this.#calls.values()) {
      // `CLOSED` means here that the database was deleted, with whatever the call had stored.
      const isInDoubt = call.sends > 0 && mayStore(call.request.operation) && code !== 'CLOSED';
      this.#settle(call, { error: toWire(isInDoubt ? doubt : error) });
    }
  }

  /** Resolves when no call is pending. */
  emptied(): Promise<void> {
    return new Promise((resolve) => {
      const earlier = this.#emptied;
      this.#emptied = () => {
        earlier?.();
        resolve();
      };
      if (this.#calls.size === 0) resolve();
    });
  }

  /** The pending requests of a call, or of the transaction that it began. */
  #partsOf(id: number): Call[] {
    const call = this.#calls.get(id);
    return call ? [call] : [...(this.#parts.get(id) ?? [])];
  }

  #dispatch(call: Call, link: Link): void {
    const { request, sends, excused, noRerun } = call;
    if (sends === 0) call.firstSent = Date.now();
    call.sends += 1;
    const run = !noRerun && sends - excused < MAX_RUNS;
    // A call that stores nothing needs no receipt, so it must not be refused for being too old.
    const again = { run, firstSent: mayStore(request.operation) ? call.firstSent : Date.now() };
    link.request(sends === 0 ? request : { ...request, again }).then(
      (reply) => {
        this.#leftBehind.delete(callOf(request));
        this.#settle(call, explained(reply, call));
      },
      (thrown: unknown) => this.#settle(call, { error: toWire(thrown) }),
    );
  }

  #settle(call: Call, reply: Packed<Reply>): void {
    const whole = callOf(call.request);
    const parts = this.#parts.get(whole);
    if (parts?.delete(call) && parts.size === 0) this.#parts.delete(whole);
    this.#calls.delete(call.request.id);
    call.resolve(reply.rows ? { value: unpack(reply.rows) } : reply);
    if (this.#calls.size === 0) this.#emptied?.();
  }
}

const hasError = ({ noRerun }: Call): boolean => noRerun?.error !== undefined;

function packed(request: Request): Packed<Request> {
  const { operation } = request;
  const rows = operation.kind === 'data' && pack(operation.args[1]);
  if (!rows) return request;
  return { ...request, operation: { ...operation, args: operation.args.with(1, null) }, rows };
}

/** If a call was given up and stored nothing, it fails with the reason for giving it up. */
function explained(reply: Reply, { noRerun }: Call): Reply {
  if (noRerun?.error === undefined || !('error' in reply) || !('fields' in reply.error))
    return reply;
  const { code, stored } = reply.error.fields;
  return code === 'LEADER_LOST' && stored === 0 ? { error: toWire(noRerun.error) } : reply;
}
