/** Lets methods that use `#private` members be called through a proxy, such as Vue's, which lacks those. */
export function bindMethods<Owner extends object>(
  owner: Owner,
  names: readonly (keyof Owner)[],
): void {
  for (const name of names) {
    const value = (owner[name] as (...args: unknown[]) => unknown).bind(owner);
    Object.defineProperty(owner, name, { value, writable: true, configurable: true });
  }
}
