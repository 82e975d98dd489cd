import type { Endpoint } from 'comlink';

type Listener = (event: { data: unknown }) => void;

/** A BroadcastChannel, or either side of a worker's port. */
type Transport = Pick<Endpoint, 'addEventListener'> & { postMessage(message: unknown): void };

/**
 * A Comlink endpoint that can be closed. After that, it drops all messages and never throws.
 *
 * Each message is wrapped as `{ line: message }`, so the endpoint can share a worker's own port,
 * which is faster than a MessageChannel. Tabs of other releases expect that field name. A message
 * that cannot be deserialized reaches the listeners as `{ unreadable: true }`.
 */
export class ClosableEndpoint implements Endpoint {
  readonly #transport: Transport;
  readonly #closed = new AbortController();
  readonly #listeners = new Set<Listener>();

  constructor(transport: Transport) {
    this.#transport = transport;
    const receive = (event: Event): void => {
      const wrapper = (event as MessageEvent<{ line?: unknown } | null | undefined>).data;
      // For an unreadable message, both events have null data. Chromium mostly fires `message`.
      const data = wrapper === null ? { unreadable: true } : wrapper?.line;
      if (data) for (const listener of this.#listeners) listener({ data });
    };
    for (const type of ['message', 'messageerror'])
      transport.addEventListener(type, receive, { signal: this.signal });
  }

  /** Aborts when the endpoint is closed. */
  get signal(): AbortSignal {
    return this.#closed.signal;
  }

  postMessage(message: unknown): void {
    if (!this.signal.aborted) this.#transport.postMessage({ line: message });
  }

  addEventListener(_: string, listener: unknown): void {
    this.#listeners.add(listener as Listener);
  }

  removeEventListener(_: string, listener: unknown): void {
    this.#listeners.delete(listener as Listener);
  }

  listen<Message>(receive: (message: Message) => void): void {
    this.#listeners.add(({ data }) => receive(data as Message));
  }

  close(): void {
    this.#closed.abort();
    this.#listeners.clear();
    if (this.#transport instanceof BroadcastChannel) this.#transport.close();
  }
}
