import { demand } from '../api/demand.js';
import type { Identity } from '../api/options.js';
import { fitsText } from '../postgres/postgres.js';

const LONGEST_LABEL = 200;

/** Whether a value can name a scope, a user, a device or a transaction, and be in an index. */
export const isLabel = (value: unknown): value is string =>
  typeof value === 'string' &&
  value !== '' &&
  Buffer.byteLength(value) <= LONGEST_LABEL &&
  fitsText(value);

export const LABEL = `a string of 1 to ${LONGEST_LABEL} bytes`;

/** A lone surrogate would be stored as U+FFFD, and so could make two scopes into one. */
export function checkIdentity({ user, scope }: Identity): void {
  demand(isLabel(user), 'A user', LABEL, user);
  demand(isLabel(scope), 'A scope', LABEL, scope);
}
