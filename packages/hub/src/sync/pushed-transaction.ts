import * as v from 'valibot';
import { HoldfastError } from '../../../engine/src/index.js';
import { isPlainObject } from '../../../engine/src/internal.js';
import { isCount, type PushedTransaction, type PushRequest } from '../../../sync/src/internal.js';
import { isLabel } from '../requests/identity.js';
import { badRequest } from '../requests/request-error.js';

/** A transaction of which only the id has been validated. That is enough to give it an outcome. */
export type RawTransaction = Readonly<Record<string, unknown>> & { readonly id: string };

export function batchOf(transactions: unknown, maxSize: number): RawTransaction[] {
  if (!Array.isArray(transactions) || transactions.length === 0)
    throw badRequest('has no transactions');
  const batch: unknown[] = transactions.slice(0, maxSize);
  if (batch.every((it): it is RawTransaction => isPlainObject(it) && isLabel(it.id))) return batch;
  throw badRequest('has a transaction without an id');
}

const fields = v.custom(isPlainObject);
const edit = v.object({
  table: v.string(),
  base: fields,
  values: fields,
  increments: v.optional(fields),
});
const choice = v.union([v.picklist(['mine', 'theirs']), fields]);
const check = v.object({
  table: v.string(),
  where: v.optional(fields),
  fields: v.optional(v.array(v.string())),
  digest: v.optional(v.string()),
});
const progress = v.object({
  cursor: v.optional(v.object({ seq: v.custom<number>(isCount), id: v.optional(v.string()) }), {
    seq: 0,
  }),
  losses: v.optional(v.custom<number>(isCount), 0),
  more: v.optional(v.boolean(), false),
});

/** What a push says about the state of its device. */
export type Progress = Required<Pick<PushRequest, 'cursor' | 'losses' | 'more'>>;

export function progressOf(body: unknown): Progress {
  const parsed = v.safeParse(progress, body);
  if (parsed.success) return parsed.output;
  throw badRequest(`has a malformed ${v.getDotPath(parsed.issues[0])}`);
}

export const isEdit = (value: unknown): boolean => v.is(edit, value);

const shapes: Record<Exclude<keyof PushedTransaction, 'id'>, v.GenericSchema> = {
  name: v.string(),
  description: v.optional(v.string()),
  version: v.custom((version) => isCount(version) && version > 0),
  since: v.custom(isCount),
  edits: v.array(edit),
  resolutions: v.optional(v.array(v.object({ choice }))),
  checks: v.optional(v.array(check)),
  run: v.optional(v.custom(isCount)),
};

/** Checks only the shape. The edits are validated against the schema later. */
export function transactionOf(raw: RawTransaction): PushedTransaction {
  for (const [name, shape] of Object.entries(shapes)) {
    if (v.is(shape, raw[name])) continue;
    throw new HoldfastError('VALIDATION', `The transaction's "${name}" is missing or malformed.`);
  }
  return raw as RawTransaction & PushedTransaction;
}
