import * as v from 'valibot';
import { isPlainObject } from '../../../engine/src/internal.js';

// The parts of the stored values that the ledger relies on. A value that lacks one is reported as
// corrupt.

const texts = v.array(v.string());
const fields = v.custom(isPlainObject);

const objects = v.array(fields);

const position = v.object({ version: v.number() });
const counters = v.object({ seq: v.number(), transactions: v.number() });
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
  checks: v.optional(v.array(v.object({ table: v.string() }))),
  call: v.optional(
    v.object({
      now: v.number(),
      prompts: objects,
      once: objects,
      generated: fields,
      inputFiles: texts,
      kept: v.optional(objects),
    }),
  ),
});

const run = v.object({ edits: objects });
const notices = v.array(v.object({ first: run, latest: run, overwritten: objects }));

export const isNotices = (value: unknown): boolean => v.is(notices, value);
export const isPosition = (value: unknown): boolean => v.is(position, value);
export const isCounters = (value: unknown): boolean => v.is(counters, value);
export const isTransaction = (value: unknown): boolean => v.is(transaction, value);
