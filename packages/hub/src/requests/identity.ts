import { checkArgument } from '../api/check-argument.js';
import type { Identity } from '../api/options.js';
import { fitsText } from '../postgres/postgres.js';

const MAX_LABEL_BYTES = 200;

/**
 * Whether a value can be the name of a scope, a user, a device or a transaction. Such names must
 * fit in an index.
 */
export const isLabel = (value: unknown): value is string =>
  typeof value === 'string' &&
  value !== '' &&
  Buffer.byteLength(value) <= MAX_LABEL_BYTES &&
  fitsText(value);

export const LABEL_RULE = `a string of 1 to ${MAX_LABEL_BYTES} bytes`;

/**
 * This also refuses a lone surrogate. PostgreSQL would store it as U+FFFD, which could merge two
 * scopes.
 */
export function checkIdentity({ user, scope }: Identity): void {
  checkArgument(isLabel(user), 'A user', LABEL_RULE, user);
  checkArgument(isLabel(scope), 'A scope', LABEL_RULE, scope);
}
