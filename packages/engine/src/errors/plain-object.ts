/** Whether a value is an object literal, of this realm or another. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  // An object that inherits fields is not plain: code that lists its own fields would miss them.
  return Object.getPrototypeOf(prototype) === null && Object.keys(prototype as object).length === 0;
}
