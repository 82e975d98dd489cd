/** Compares literals by content, as a template makes them anew at each render, and all else by identity. */
export function alike(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (a instanceof Date && b instanceof Date) return alike(a.getTime(), b.getTime());
  if (!isLiteral(a) || !isLiteral(b) || Array.isArray(a) !== Array.isArray(b)) return false;
  const names = Object.keys(a);
  return (
    names.length === Object.keys(b).length &&
    names.every((name) => Object.hasOwn(b, name) && alike(a[name], b[name]))
  );
}

function isLiteral(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
}

/** The declaration of a property that takes an object. */
export const byReference = { attribute: false } as const;

/** The same for one that is likely to be written as a literal. */
export const byContent = {
  attribute: false,
  hasChanged: (next: unknown, previous: unknown): boolean => !alike(next, previous),
} as const;
