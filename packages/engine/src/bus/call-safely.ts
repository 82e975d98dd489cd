/** Calls a user's listener. What it throws is logged, and affects no other listener and no call. */
export function callSafely<Args extends unknown[]>(
  listener: ((...args: Args) => unknown) | undefined,
  ...args: Args
): void {
  const log = (error: unknown): void => console.error('Holdfast: a listener threw.', error);
  try {
    const result = listener?.(...args);
    if (result instanceof Promise) result.catch(log);
  } catch (error) {
    log(error);
  }
}
