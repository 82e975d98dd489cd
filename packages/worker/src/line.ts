import type { Endpoint } from 'comlink';

/** A port or channel as a Comlink endpoint that can be cut. Once it is, nothing passes and nothing throws. */
export class Line implements Endpoint {
  readonly #channel: MessagePort | BroadcastChannel;
  readonly #cut = new AbortController();

  constructor(channel: MessagePort | BroadcastChannel) {
    this.#channel = channel;
    if ('start' in channel) channel.start();
  }

  /** Aborts when the line is cut. */
  get signal(): AbortSignal {
    return this.#cut.signal;
  }

  postMessage(message: unknown): void {
    if (!this.signal.aborted) this.#channel.postMessage(message);
  }

  addEventListener(type: string, listener: EventListenerOrEventListenerObject): void {
    this.#channel.addEventListener(type, listener, { signal: this.signal });
  }

  removeEventListener(type: string, listener: EventListenerOrEventListenerObject): void {
    this.#channel.removeEventListener(type, listener);
  }

  listen<Message>(receive: (message: Message) => void): void {
    this.addEventListener('message', (event) => receive((event as MessageEvent<Message>).data));
  }

  cut(): void {
    this.#cut.abort();
    this.#channel.close();
  }
}
