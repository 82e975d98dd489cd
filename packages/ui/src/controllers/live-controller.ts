import type { ReactiveController, ReactiveControllerHost } from 'lit';
import type { Live } from '../../../engine/src/index.js';
import { alike } from '../base/alike.js';

/** Keeps a live value for a Lit element, subscribed for as long as the element is connected. */
export class LiveController<Value> implements ReactiveController {
  /** `undefined` until it is loaded, and again from when the dependencies change. */
  value: Value | undefined;
  /** Why `value` is not current. The next value clears it. */
  error: unknown;

  readonly #host: ReactiveControllerHost;
  readonly #source: () => Live<Value> | undefined;
  readonly #dependencies: () => readonly unknown[];
  #connected = false;
  #subscribedFor: readonly unknown[] | undefined;
  #unsubscribe: (() => void) | undefined;

  /**
   * `source` is called before the first render, at each render while it gives `undefined`, and
   * whenever `dependencies` gives other values. Arrays and plain objects compare by content.
   */
  constructor(
    host: ReactiveControllerHost,
    source: () => Live<Value> | undefined,
    dependencies: () => readonly unknown[] = () => [],
  ) {
    this.#host = host;
    this.#source = source;
    this.#dependencies = dependencies;
    host.addController(this);
  }

  hostConnected(): void {
    this.#connected = true;
    this.#host.requestUpdate();
  }

  hostDisconnected(): void {
    this.#connected = false;
    this.#stop();
  }

  hostUpdate(): void {
    if (!this.#connected) return;
    const dependencies = this.#dependencies();
    if (!alike(dependencies, this.#subscribedFor)) {
      this.#stop();
      this.value = this.error = undefined;
      this.#subscribedFor = dependencies;
    }
    if (this.#unsubscribe) return;
    try {
      this.#unsubscribe = this.#source()?.subscribe(
        (value) => this.#show(value, undefined),
        (error) => this.#show(this.value, error),
      );
    } catch (error) {
      this.error = error;
    }
  }

  #show(value: Value | undefined, error: unknown): void {
    this.value = value;
    this.error = error;
    this.#host.requestUpdate();
  }

  #stop(): void {
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }
}
