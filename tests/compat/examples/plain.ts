const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/g;

const isPlain = (value: object) => [Object.prototype, null].includes(Object.getPrototypeOf(value));

/**
 * A value as JSON that is the same in each run. Handles, such as a database or a draft, have no part
 * in it, as their insides are not public.
 */
export function plain(value: unknown): unknown {
  if (typeof value === 'string') return value.replace(UUID, '<id>');
  if (typeof value === 'boolean' || value === null) return value;
  if (typeof value === 'number' && Number.isFinite(value) && !Object.is(value, -0)) return value;
  if (typeof value === 'number' || typeof value === 'bigint') return `<${typeof value} ${value}>`;
  if (typeof value !== 'object') return `<${typeof value}>`;
  if (value instanceof Date) return '<date>';
  if (value instanceof Uint8Array) return '<bytes>';
  if (value instanceof Blob) return `<blob ${value.type}>`;
  // The code of an error or a problem is promised, and its message is not.
  if (value instanceof Error) return { error: (value as { code?: string }).code ?? value.message };
  if (Array.isArray(value) || value instanceof Map || value instanceof Set)
    return [...value].map(plain);
  const fields = Object.entries(value);
  if (!isPlain(value) || fields.some(([, it]) => typeof it === 'function')) return '<handle>';
  return Object.fromEntries(
    fields.map(([name, it]) => [name, name === 'message' ? '<words>' : plain(it)]),
  );
}
