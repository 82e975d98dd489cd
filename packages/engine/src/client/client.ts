import type { CallOptions } from '../api/database.js';
import type { Status } from '../api/status.js';
import { callSafely } from '../bus/call-safely.js';
import { LiveQueries } from '../bus/live-queries.js';
import { MessageBus } from '../bus/message-bus.js';
import { Observable } from '../bus/observable.js';
import { copy } from '../data/copy.js';
import { derivedIn, hideDerived } from '../data/derived-fields.js';
import type { HoldfastError } from '../errors/holdfast-error.js';
import { closed, stoppedBySignal } from '../errors/interruptions.js';
import {
  ACTIVITY,
  type Backfill,
  type Greeting,
  mayStore,
  type Notice,
  type Operation,
  type Port,
  type Reply,
} from '../protocol/messages.js';
import { fromWire, toWire } from '../protocol/wire-error.js';
import { CallArguments } from '../schema/call-arguments.js';
import type { Schema } from '../schema/schema.js';
import { AbortWatch } from './abort-watch.js';
import { copyOperation } from './copy-operation.js';

interface Pending {
  readonly options: CallOptions;
  /** Withdraws the prompt that is open. */
  prompt?: AbortController;
}

/** The page's side of a connection. It numbers requests, and passes each notice to its handler. */
export class Client {
  readonly live = new LiveQueries(
    (sources) => this.send({ kind: 'live', sources }) as Promise<Reply[]>,
  );
  readonly status = new Observable<Status>({
    role: 'follower',
    connection: 'connecting',
    unsaved: 0,
    isNew: false,
    encrypted: false,
    storage: undefined,
    damaged: undefined,
    error: undefined,
  });
  readonly bus = new MessageBus(
    (since) => this.send({ kind: 'listen', since }) as Promise<Backfill>,
  );
  readonly callArguments: CallArguments;
  onStored: (() => void) | undefined;
  readonly #port: Port;
  readonly #aborts = new AbortWatch((id, reason) => this.#port.cancel(id, toWire(reason)));
  readonly #pending = new Map<number, Pending>();
  #lastId = 0;
  #database: string | undefined;
  #stalls = { worker: false, store: false };
  #closing: Promise<void> | undefined;

  /**
   * `connect` gets the client, so that the port can report notices and the connection's state to
   * it.
   */
  constructor(schema: Schema, connect: (client: Client) => Port) {
    this.callArguments = new CallArguments(schema, 'remote');
    this.#port = connect(this);
  }

  /** The id that the next request will have. */
  get nextId(): number {
    return this.#lastId + 1;
  }

  async send(asked: Operation, options: CallOptions = {}): Promise<unknown> {
    const id = ++this.#lastId;
    const { signal } = options;
    if (this.#closing) throw closed();
    if (signal?.aborted) throw stoppedBySignal(signal.reason);
    const operation = copyOperation(asked, this.callArguments);
    const pending: Pending = { options };
    this.#pending.set(id, pending);
    const unwatch = signal && this.watch(id, signal);
    const saves = mayStore(operation);
    let reply: Reply;
    try {
      const { description } = options;
      // Each field that is left out makes the message cheaper to copy.
      const replying = this.#port.request({
        id,
        operation,
        oldestPending: this.#pending.keys().next().value!,
        ...(description !== undefined && { description: description?.toString() }),
        ...(operation.kind === 'procedure' && { hears: handlersOf(options) }),
      });
      if (saves) this.#addUnsaved(1);
      reply = await (saves ? replying.finally(() => this.#addUnsaved(-1)) : replying);
    } finally {
      this.#pending.delete(id);
      pending.prompt?.abort();
      unwatch?.();
    }
    if ('error' in reply) throw fromWire(reply.error);
    hideDerived(reply);
    return reply.value;
  }

  /** Cancels a request, or the transaction that it began, when the signal aborts. */
  watch(id: number, signal: AbortSignal): () => void {
    return this.#aborts.add(id, signal);
  }

  /** The connection has reached an engine, for the first time or after a takeover. */
  joined(greeting: Greeting, role: Status['role']): void {
    const { database, seq, isNew, encrypted, damaged, isStoreStalled = false } = greeting;
    this.#stalls = { worker: false, store: isStoreStalled };
    const replaced = this.#database !== undefined && this.#database !== database;
    this.#database = database;
    this.bus.joined(seq, replaced);
    this.live.refreshAll();
    this.#report({
      role,
      connection: 'open',
      encrypted,
      damaged,
      stalled: this.#stalled,
      isNew: isNew || replaced || this.status.value.isNew,
    });
  }

  /** The engine is gone, so its prompts are withdrawn. Calls wait for the next engine. */
  unlinked(): void {
    for (const pending of this.#pending.values()) pending.prompt?.abort();
    this.#stalls.worker = false;
    this.#report({ role: 'follower', connection: 'connecting', stalled: this.#stalled });
  }

  setStalled(what: 'worker' | 'store', isStalled: boolean): void {
    this.#stalls[what] = isStalled;
    this.#report({ stalled: this.#stalled });
  }

  /** The connection has ended by itself. */
  failed(error: HoldfastError): void {
    this.live.close(error);
    this.bus.close();
    this.status.update({ connection: 'closed', stalled: undefined, error });
  }

  /** Settles when the connection first opens, or fails to. */
  async opened(): Promise<void> {
    let stop!: () => void;
    const { error } = await new Promise<Status>((resolve) => {
      stop = this.status.live.subscribe((status) => {
        if (status.connection !== 'connecting') resolve(status);
      });
    });
    stop();
    if (error) throw error;
  }

  receive(notice: Notice): void {
    if (notice.kind === 'activity') return this.live.changed(Infinity, [ACTIVITY]);
    if (notice.kind === 'store') return this.setStalled('store', notice.isStalled);
    if (notice.kind === 'restored') {
      this.bus.joined(notice.seq, true);
      return this.live.refreshAll();
    }
    if (notice.kind === 'stored') {
      this.onStored?.();
      this.bus.receive(notice.seq, notice.commits);
      return this.live.changed(notice.seq, notice.tables);
    }
    const pending = this.#pending.get(notice.id);
    if (!pending) return;
    const { options } = pending;
    if (notice.kind === 'prompt') {
      void this.#ask(pending, notice.question, notice.request);
    } else if (notice.kind === 'withdrawn') {
      pending.prompt?.abort();
    } else if (notice.kind === 'progress') {
      callSafely(() => options.onProgress?.(notice.report));
    } else if (notice.kind === 'message') {
      const { message, error } = notice;
      callSafely(() =>
        options.onMessage?.(error ? { ...message, error: fromWire(error) } : message),
      );
    }
  }

  close(): Promise<void> {
    this.live.close();
    this.bus.close();
    this.#closing ??= this.#port
      .close()
      .finally(() => this.status.update({ connection: 'closed', stalled: undefined }));
    return this.#closing;
  }

  /** A leader may keep its worker for others after it has closed. Its status stays closed meanwhile. */
  #report(state: Partial<Status>): void {
    const isClosed = this.status.value.connection === 'closed';
    this.status.update(isClosed ? { role: 'follower' } : state);
  }

  get #stalled(): Status['stalled'] {
    return (['worker', 'store'] as const).find((what) => this.#stalls[what]);
  }

  #addUnsaved(count: number): void {
    this.status.update({ unsaved: this.status.value.unsaved + count });
  }

  async #ask(pending: Pending, question: number, request: unknown): Promise<void> {
    const prompt = new AbortController();
    pending.prompt = prompt;
    let reply: Reply;
    try {
      const answer = await pending.options.onPrompt?.(request, { signal: prompt.signal });
      const value = copy(answer, 'The answer to a prompt');
      reply = { value, ...derivedIn(value) };
    } catch (thrown) {
      reply = { error: toWire(thrown) };
    }
    if (prompt.signal.aborted) return;
    pending.prompt = undefined;
    this.#port.answer(question, reply);
  }
}

function handlersOf(options: CallOptions): {
  prompt: boolean;
  progress: boolean;
  message: boolean;
} {
  return {
    prompt: options.onPrompt !== undefined,
    progress: options.onProgress !== undefined,
    message: options.onMessage !== undefined,
  };
}
