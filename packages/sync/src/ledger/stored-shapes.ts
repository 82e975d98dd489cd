import * as v from 'valibot';
import { isPlainObject } from '../../../engine/src/internal.js';

// What the ledger relies on in its stored values. One that lacks a part counts as damaged.

const texts = v.array(v.string());
const fields = v.custom(isPlainObject);

const position = v.object({ version: v.number() });
const seen = v.object({ seq: v.number(), transactions: v.number() });
const transaction = v.object({
  id: v.string(),
  place: v.string(),
  version: v.number(),
  since: v.number(),
  shown: v.boolean(),
  edits: v.array(v.object({ op: v.string(), table: v.string(), base: fields, values: fields })),
  writes: texts,
  reads: texts,
  files: texts,
  after: texts,
});

export const isPosition = (value: unknown): boolean => v.is(position, value);
export const isSeen = (value: unknown): boolean => v.is(seen, value);
export const isTransaction = (value: unknown): boolean => v.is(transaction, value);
