import type { ReactiveControllerHost } from 'lit';
import type { CallOptions, Message } from '../../../engine/src/index.js';
import { bindMethods } from '../base/bind-methods.js';
import { isHoldfastError } from '../base/errors.js';

type State<Result> = Pick<
  CallController<[], Result>,
  'pending' | 'progress' | 'messages' | 'value' | 'error' | 'cancelled'
>;

/** Runs a call for a Lit element, and renders it again as the call goes on. The state is that of the latest run. */
export class CallController<Args extends readonly unknown[] = [], Result = unknown> {
  pending = false;
  /** The latest `b.progress()` report. */
  progress: unknown;
  messages: readonly Message[] = [];
  value: Result | undefined;
  /** Why the call failed. Being cancelled is no failure. */
  error: unknown;
  /** `cancel()` or a cancelled prompt ended the call. */
  cancelled = false;

  readonly #host: Pick<ReactiveControllerHost, 'requestUpdate'>;
  readonly #call: (options: CallOptions, ...args: Args) => Promise<Result>;
  readonly #running = new Set<AbortController>();
  #latest: AbortController | undefined;

  /** `call` passes its `options` to `db.with()`. */
  constructor(
    host: Pick<ReactiveControllerHost, 'requestUpdate'>,
    call: (options: CallOptions, ...args: Args) => Promise<Result>,
  ) {
    this.#host = host;
    this.#call = call;
    bindMethods(this, ['run', 'cancel', 'reset']);
  }

  /** Never rejects, so it suits an event listener: a failure gives `undefined` and sets `error`. */
  async run(...args: Args): Promise<Result | undefined> {
    const run = new AbortController();
    const show = (state: Partial<State<Result>>): void => {
      if (this.#latest !== run) return;
      Object.assign(this, state);
      this.#host.requestUpdate();
    };
    this.reset();
    this.#latest = run;
    this.#running.add(run);
    show({ pending: true });
    const options: CallOptions = {
      signal: run.signal,
      onProgress: (progress) => show({ progress }),
      onMessage: (message) => show({ messages: [...this.messages, message] }),
    };
    try {
      const value = await this.#call(options, ...args);
      show({ pending: false, value });
      return value;
    } catch (error) {
      const stopped = error === run.signal.reason || isHoldfastError(error, 'STOPPED');
      const cancelled = (run.signal.aborted && stopped) || isHoldfastError(error, 'CANCELLED');
      show({ pending: false, cancelled, error: cancelled ? undefined : error });
      return undefined;
    } finally {
      this.#running.delete(run);
    }
  }

  /** Stops and undoes every running call. Removing the element does not stop them. */
  cancel(): void {
    for (const run of this.#running) run.abort();
  }

  /** Forgets the latest run. */
  reset(): void {
    this.#latest = undefined;
    this.pending = false;
    this.cancelled = false;
    this.progress = undefined;
    this.value = undefined;
    this.error = undefined;
    this.messages = [];
    this.#host.requestUpdate();
  }
}
