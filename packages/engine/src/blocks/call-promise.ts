const ignore = (): void => {};

/**
 * The promise of a call on a handle. Unlike a native promise, it knows whether its result has been
 * awaited. That is how a forgotten `await` is caught, however fast the call was.
 */
export class CallPromise<Value> implements Promise<Value> {
  readonly [Symbol.toStringTag] = 'Promise';
  readonly #promise: Promise<Value>;
  readonly #unawaited: Set<CallPromise<unknown>>;
  readonly #resumed: () => void;

  /** `resumed` is called before the code that awaits the result goes on. */
  constructor(
    readonly name: string,
    promise: Promise<Value>,
    unawaited: Set<CallPromise<unknown>>,
    mayReject: boolean,
    resumed: () => void,
  ) {
    this.#promise = promise;
    this.#unawaited = unawaited.add(this);
    this.#resumed = resumed;
    // The block reports a failure that nobody awaits, so it must not be an unhandled rejection too.
    if (mayReject) promise.catch(ignore);
  }

  // oxlint-disable-next-line unicorn/no-thenable
  then<A = Value, B = never>(
    onFulfilled?: ((value: Value) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.#promise.then<A, B>(
      (value) => {
        this.#unawaited.delete(this);
        this.#resumed();
        return onFulfilled ? onFulfilled(value) : (value as unknown as A);
      },
      (reason: unknown) => {
        this.#unawaited.delete(this);
        this.#resumed();
        return onRejected ? onRejected(reason) : Promise.reject(reason);
      },
    );
  }

  catch<B = never>(
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<Value | B> {
    return this.then(undefined, onRejected);
  }

  finally(onFinally?: (() => void) | null): Promise<Value> {
    return this.then().finally(onFinally);
  }
}
