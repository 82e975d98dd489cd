/**
 * Binds methods to their owner, so that they can use `#private` members when they are called
 * through a proxy such as Vue's.
 */
export function bindMethods<Owner extends object>(
  owner: Owner,
  names: readonly (keyof Owner)[],
): void {
  for (const name of names) {
    const value = (owner[name] as (...args: unknown[]) => unknown).bind(owner);
    Object.defineProperty(owner, name, { value, writable: true, configurable: true });
  }
}
