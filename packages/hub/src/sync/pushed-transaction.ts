import { HoldfastError } from '../../../engine/src/errors/holdfast-error.js';
import { isPlainObject } from '../../../engine/src/errors/plain-object.js';
import type { PushedTransaction } from '../../../engine/src/sync/protocol/messages.js';
import { badRequest } from '../http/request-error.js';
import { isLabel } from '../identity.js';
import { isCount } from './call.js';

/** A transaction of which only the id has been looked at. That is enough to give it an outcome. */
export type Unread = Readonly<Record<string, unknown>> & { readonly id: string };

export function batchOf(transactions: unknown, most: number): Unread[] {
  if (!Array.isArray(transactions) || transactions.length === 0)
    throw badRequest('has no transactions');
  const batch: unknown[] = transactions.slice(0, most);
  if (batch.every((it): it is Unread => isPlainObject(it) && isLabel(it.id))) return batch;
  throw badRequest('has a transaction without an id');
}

const isEdit = (edit: unknown): boolean =>
  isPlainObject(edit) &&
  typeof edit.table === 'string' &&
  isPlainObject(edit.base) &&
  isPlainObject(edit.values);

const isResolution = (it: unknown): boolean =>
  isPlainObject(it) && (it.choice === 'mine' || it.choice === 'theirs' || isPlainObject(it.choice));

const listOf =
  (isItem: (item: unknown) => boolean) =>
  (list: unknown): boolean =>
    Array.isArray(list) && list.every(isItem);

const parts: Record<Exclude<keyof PushedTransaction, 'id'>, (value: unknown) => boolean> = {
  name: (name) => typeof name === 'string',
  description: (text) => text === undefined || typeof text === 'string',
  version: (version) => isCount(version) && version > 0,
  since: isCount,
  edits: listOf(isEdit),
  resolutions: (list) => list === undefined || listOf(isResolution)(list),
};

/** Checks the shape alone. What the edits say is judged against the schema later. */
export function transactionOf(unread: Unread): PushedTransaction {
  for (const [name, fits] of Object.entries(parts)) {
    if (fits(unread[name])) continue;
    throw new HoldfastError('VALIDATION', `The transaction's "${name}" is missing or malformed.`);
  }
  return unread as Unread & PushedTransaction;
}
