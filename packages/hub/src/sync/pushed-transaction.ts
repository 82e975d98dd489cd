import { HoldfastError } from '../../../engine/src/errors/holdfast-error.js';
import { isPlainObject } from '../../../engine/src/errors/plain-object.js';
import { hasForm, optional } from '../../../engine/src/journal/stored-form.js';
import { isCount, type PushedTransaction } from '../../../engine/src/sync/protocol/messages.js';
import { badRequest } from '../http/request-error.js';
import { isLabel } from '../identity.js';

/** A transaction of which only the id has been looked at. That is enough to give it an outcome. */
export type Unread = Readonly<Record<string, unknown>> & { readonly id: string };

export function batchOf(transactions: unknown, most: number): Unread[] {
  if (!Array.isArray(transactions) || transactions.length === 0)
    throw badRequest('has no transactions');
  const batch: unknown[] = transactions.slice(0, most);
  if (batch.every((it): it is Unread => isPlainObject(it) && isLabel(it.id))) return batch;
  throw badRequest('has a transaction without an id');
}

export const isEdit = (edit: unknown): boolean =>
  hasForm(edit, { table: '', base: {}, values: {} });

const isChoice = (it: unknown): boolean => it === 'mine' || it === 'theirs' || isPlainObject(it);

const forms: Record<Exclude<keyof PushedTransaction, 'id'>, unknown> = {
  name: '',
  description: optional(''),
  version: (version: unknown) => isCount(version) && version > 0,
  since: isCount,
  edits: [isEdit],
  resolutions: optional([{ choice: isChoice }]),
};

/** Checks the shape alone. What the edits say is judged against the schema later. */
export function transactionOf(unread: Unread): PushedTransaction {
  for (const [name, form] of Object.entries(forms)) {
    if (hasForm(unread[name], form)) continue;
    throw new HoldfastError('VALIDATION', `The transaction's "${name}" is missing or malformed.`);
  }
  return unread as Unread & PushedTransaction;
}
