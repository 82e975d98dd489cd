import { type DataCall, dataCalls } from '../api/data-calls.js';
import type { CallOptions, TransactionOptions } from '../api/database.js';
import { misuse } from '../errors/misuse.js';
import type { Client } from './client.js';

type Methods = Record<string, (...args: never[]) => unknown>;
type Begin = (options: TransactionOptions) => Promise<RemoteTransaction>;

/** Makes one function for each data call. The locking calls are included only `withLocks`. */
export function dataMethods(
  withLocks: boolean,
  send: (call: DataCall, args: unknown[]) => Promise<unknown>,
): Methods {
  const calls = (Object.keys(dataCalls) as DataCall[]).filter(
    (call) => withLocks || dataCalls[call] !== 'lock',
  );
  return Object.fromEntries(calls.map((call) => [call, (...args: unknown[]) => send(call, args)]));
}

/** `transaction` and `begin`, for `db` and for a transaction alike. */
export function transactionMethods(
  begin: Begin,
  watch = <Value>(_: string, call: Promise<Value>): Promise<Value> => call,
): Methods {
  const transaction = async (first: unknown, second?: unknown): Promise<unknown> => {
    const body = second ?? first;
    if (typeof body !== 'function') throw misuse.noBody('transaction');
    const open = await begin(second ? (first ?? {}) : {});
    let result: unknown;
    try {
      result = await body(open.handle);
    } catch (thrown) {
      await open.end(false);
      throw thrown;
    }
    await open.end(true);
    return result;
  };
  const explicit = async (options: TransactionOptions = {}): Promise<object> => {
    const open = await begin(options);
    return { ...open.handle, commit: () => open.end(true), rollback: () => open.end(false) };
  };
  return {
    transaction: (first: unknown, second?: unknown) =>
      watch('transaction', transaction(first, second)),
    begin: (options?: TransactionOptions) => watch('begin', explicit(options)),
  };
}

/** A page's side of a transaction or sub-transaction that is open in the engine. */
export class RemoteTransaction {
  readonly handle: Methods;
  readonly #client: Client;
  readonly #id: number;
  /** Where its requests belong. */
  readonly #place: { readonly within: number; readonly root?: number };
  readonly #name: string;
  readonly #parent: RemoteTransaction | undefined;
  /** The calls that have not settled, with their names. */
  readonly #pending = new Map<Promise<unknown>, string>();
  #unwatch: (() => void) | undefined;
  #ended = false;

  static async begin(
    client: Client,
    options: TransactionOptions,
    { signal, description }: CallOptions,
    parent?: RemoteTransaction,
  ): Promise<RemoteTransaction> {
    const transaction = new RemoteTransaction(client, client.nextId, options, parent);
    transaction.#unwatch = signal && client.watch(transaction.#id, signal);
    try {
      const trace = parent ? undefined : new Error('Transaction begun').stack;
      await client.send(
        { kind: 'begin', options, trace, ...(parent && parent.#place) },
        { signal, description },
      );
    } catch (thrown) {
      transaction.#unwatch?.();
      throw thrown;
    }
    return transaction;
  }

  private constructor(
    client: Client,
    id: number,
    options: TransactionOptions,
    parent?: RemoteTransaction,
  ) {
    // The engine has yet to check the options.
    const label = options?.label;
    this.#client = client;
    this.#id = id;
    this.#place = parent ? { within: id, root: parent.#place.root ?? parent.#id } : { within: id };
    this.#name = label === undefined ? 'a transaction' : `the transaction "${label}"`;
    this.#parent = parent;
    const data = async (call: DataCall, args: unknown[]): Promise<unknown> => {
      this.#checkOpen(call);
      return client.send({ kind: 'data', call, args, ...this.#place });
    };
    const begin: Begin = async (inner) => {
      this.#checkOpen('transaction');
      return RemoteTransaction.begin(client, inner, {}, this);
    };
    this.handle = {
      ...dataMethods(true, (call, args) => this.#watch(call, data(call, args))),
      ...transactionMethods(begin, (name, call) => this.#watch(name, call)),
    };
  }

  async end(commit: boolean): Promise<void> {
    if (commit) this.#checkOpen('commit');
    if (this.#isOver) return;
    this.#ended = true;
    const [notAwaited] = commit ? this.#pending.values() : [];
    // The error below reports these calls, so they must not also become unhandled rejections.
    for (const call of this.#pending.keys()) call.catch(() => {});
    try {
      const ending = this.#client.send({
        kind: 'end',
        commit: commit && !notAwaited,
        ...this.#place,
      });
      // If the rollback cannot reach the engine, the transaction has ended there anyway.
      await (commit && !notAwaited ? ending : ending.catch(() => {}));
    } finally {
      this.#unwatch?.();
    }
    if (notAwaited) throw misuse.notAwaited(notAwaited, this.#name);
  }

  get #isOver(): boolean {
    return this.#ended || (this.#parent !== undefined && this.#parent.#isOver);
  }

  #checkOpen(call: string): void {
    if (this.#isOver) throw misuse.ended(call, this.#name);
  }

  #watch<Value>(name: string, call: Promise<Value>): Promise<Value> {
    const watched: Promise<Value> = call.finally(() => this.#pending.delete(watched));
    this.#pending.set(watched, name);
    return watched;
  }
}
