import type { Endpoint } from 'comlink';

type Listener = (event: { data: unknown }) => void;

/** A channel, or a worker from either side. */
type Carrier = Pick<Endpoint, 'addEventListener'> & { postMessage(message: unknown): void };

/**
 * A Comlink endpoint that can be cut. Once it is, nothing passes and nothing throws. Its messages go
 * in a wrapper, so it can share a worker's own port, which is faster than a MessageChannel.
 * A message that cannot be read on this side comes to the listeners as `{ unreadable: true }`.
 */
export class Line implements Endpoint {
  readonly #carrier: Carrier;
  readonly #cut = new AbortController();
  readonly #listeners = new Set<Listener>();

  constructor(carrier: Carrier) {
    this.#carrier = carrier;
    const receive = (event: Event): void => {
      const wrapper = (event as MessageEvent<{ line?: unknown } | null | undefined>).data;
      // Both events have null for what cannot be read. Chromium mostly reports it as a message.
      const data = wrapper === null ? { unreadable: true } : wrapper?.line;
      if (data) for (const listener of this.#listeners) listener({ data });
    };
    for (const type of ['message', 'messageerror'])
      carrier.addEventListener(type, receive, { signal: this.signal });
  }

  /** Aborts when the line is cut. */
  get signal(): AbortSignal {
    return this.#cut.signal;
  }

  postMessage(line: unknown): void {
    if (!this.signal.aborted) this.#carrier.postMessage({ line });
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

  cut(): void {
    this.#cut.abort();
    this.#listeners.clear();
    if (this.#carrier instanceof BroadcastChannel) this.#carrier.close();
  }
}
