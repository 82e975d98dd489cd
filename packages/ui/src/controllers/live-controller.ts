import type { ReactiveController, ReactiveControllerHost } from 'lit';
import type { Live } from '../../../engine/src/index.js';
import { bindMethods } from '../base/bind-methods.js';
import { equalByContent } from '../base/equality.js';

/** Keeps a live value for a Lit element, subscribed for as long as the element is connected. */
export class LiveController<Value> implements ReactiveController {
  /** `undefined` until it is loaded. When the dependencies change, it stays until the new query has answered. */
  value: Value | undefined;
  /** A query is loading, so `value` may still be that of the one before. */
  pending = false;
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
    bindMethods(this, ['hostConnected', 'hostDisconnected', 'hostUpdate']);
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
    if (!equalByContent(dependencies, this.#subscribedFor)) {
      this.#stop();
      this.error = undefined;
      this.#subscribedFor = dependencies;
    }
    if (this.#unsubscribe) return;
    this.pending = true;
    try {
      this.#unsubscribe = this.#source()?.subscribe(
        (value) => this.#show(value, undefined),
        (error) => this.#show(this.pending ? undefined : this.value, error),
      );
    } catch (error) {
      this.error = error;
    }
    if (this.#unsubscribe) return;
    this.value = undefined;
    this.pending = false;
  }

  #show(value: Value | undefined, error: unknown): void {
    this.value = value;
    this.error = error;
    this.pending = false;
    this.#host.requestUpdate();
  }

  #stop(): void {
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
    this.pending = false;
  }
}
