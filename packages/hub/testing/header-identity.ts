import type { Identity } from '../src/index.js';

/** The headers by which `authenticate` knows a caller. */
export const headersOf = ({ user, scope }: Identity) => ({
  'x-user': encodeURIComponent(user),
  'x-scope': encodeURIComponent(scope),
});

export function authenticate({ headers }: Request): Identity | undefined {
  const [user, scope] = ['x-user', 'x-scope'].map((it) =>
    decodeURIComponent(headers.get(it) ?? ''),
  );
  return user && scope ? { user, scope } : undefined;
}
