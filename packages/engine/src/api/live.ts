/** A value that stays current. Both functions work unbound, as `useSyncExternalStore` takes them. */
export interface Live<Value, Loading = undefined> {
  /**
   * Calls `listener` with the value, at once if it is loaded, and again whenever it differs.
   * Returns the function that ends the subscription. Without `onError`, errors are logged.
   */
  readonly subscribe: (
    listener: (value: Value) => void,
    onError?: (error: unknown) => void,
  ) => () => void;
  /** The latest value; `undefined` until a subscription has loaded one. */
  readonly getSnapshot: () => Value | Loading;
}
