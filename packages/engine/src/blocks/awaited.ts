const ignore = (): void => {};

/**
 * The promise of a call on a handle. It differs from a native one only in knowing whether its
 * result has been collected, which is how a forgotten `await` is caught however fast the call was.
 */
export class Awaited<Value> implements Promise<Value> {
  readonly [Symbol.toStringTag] = 'Promise';
  readonly #promise: Promise<Value>;
  readonly #uncollected: Set<Awaited<unknown>>;

  constructor(
    readonly name: string,
    promise: Promise<Value>,
    uncollected: Set<Awaited<unknown>>,
    mayReject: boolean,
  ) {
    this.#promise = promise;
    this.#uncollected = uncollected.add(this);
    // If nobody collects a failure, the block reports that. It is no unhandled rejection as well.
    if (mayReject) promise.catch(ignore);
  }

  // oxlint-disable-next-line unicorn/no-thenable
  then<A = Value, B = never>(
    onFulfilled?: ((value: Value) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.#promise.then<A, B>(
      (value) => {
        this.#uncollected.delete(this);
        return onFulfilled ? onFulfilled(value) : (value as unknown as A);
      },
      (reason: unknown) => {
        this.#uncollected.delete(this);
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
