/**
 * Compares arrays, plain objects, dates and bytes by content, because a template creates new ones at
 * each render. Everything else is compared by identity.
 */
export function equalByContent(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (a instanceof Date && b instanceof Date) return equalByContent(a.getTime(), b.getTime());
  if (a instanceof Uint8Array && b instanceof Uint8Array)
    return a.length === b.length && a.every((byte, at) => byte === b[at]);
  if (!isLiteral(a) || !isLiteral(b) || Array.isArray(a) !== Array.isArray(b)) return false;
  const names = Object.keys(a);
  return (
    names.length === Object.keys(b).length &&
    names.every((name) => Object.hasOwn(b, name) && equalByContent(a[name], b[name]))
  );
}

function isLiteral(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
}

/** The Lit options for a property that takes an object and is compared by identity. */
export const byReference = { attribute: false } as const;

/**
 * The Lit options for a property that is likely to be written as a literal, and so is compared by
 * content.
 */
export const byContent = {
  attribute: false,
  hasChanged: (next: unknown, previous: unknown): boolean => !equalByContent(next, previous),
} as const;
