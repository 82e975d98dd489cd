import * as v from 'valibot';
import { HoldfastError } from '../../../engine/src/index.js';
import {
  conditionOfCode,
  isPlainObject,
  messageOf,
  type SchemaModel,
} from '../../../engine/src/internal.js';
import {
  isCount,
  type PullAnswer,
  type PushAnswer,
  type SnapshotAnswer,
  type WireEdit,
} from '../protocol/messages.js';
import { editFromWire, type KeyedEdit } from '../protocol/wire-edits.js';

/**
 * Validates the hub's answers before anything acts on them. An answer may come from something else,
 * such as the login page of a hotel's network.
 */

const count = v.custom(isCount);
const absent = v.optional(v.undefined());
const optionalText = v.optional(v.string());

const collision = v.object({
  kind: v.string(),
  table: v.string(),
  key: v.union([v.string(), v.custom(Number.isSafeInteger)]),
  field: v.string(),
  user: optionalText,
  time: v.optional(v.custom(Number.isFinite)),
});
const refusal = v.object({
  code: v.picklist(Object.keys(conditionOfCode)),
  message: v.string(),
  table: optionalText,
  field: optionalText,
});
const outcome = v.union([
  v.object({ id: v.string(), seq: count, refusal: absent }),
  v.object({ id: v.string(), seq: absent, refusal, clashes: v.optional(v.array(collision)) }),
]);
const commit = v.object({
  seq: count,
  id: v.string(),
  name: v.string(),
  description: optionalText,
  user: v.string(),
  edits: v.array(v.custom(isPlainObject)),
});
const anyAnswer = v.object({ feed: v.string() });

export function invalidAnswer(problem: string, cause?: unknown): HoldfastError {
  const message = `The answer is not one of a hub for this app: ${problem}`;
  return new HoldfastError('HUB_FAILED', message, { cause });
}

function parserFor<Answer>(shape: v.GenericSchema): (answer: unknown) => Answer {
  return (answer) => {
    if (v.is(anyAnswer, answer) && v.is(shape, answer)) return answer as Answer;
    throw invalidAnswer('it has another form. Check the url.');
  };
}

export const readPush = parserFor<PushAnswer>(
  v.object({ outcomes: v.array(outcome), retry: v.optional(v.union([v.literal('stale'), count])) }),
);

export const readPull = parserFor<PullAnswer>(
  v.union([
    v.object({ gone: v.literal(true) }),
    v.object({ gone: absent, commits: v.array(commit), more: v.boolean() }),
  ]),
);

export const readSnapshot = parserFor<SnapshotAnswer>(
  v.object({
    head: v.object({ seq: count, id: optionalText }),
    records: v.custom(Array.isArray),
    next: optionalText,
  }),
);

export function readEdits(model: SchemaModel, edits: readonly WireEdit[]): KeyedEdit[] {
  try {
    return edits.map((edit) => editFromWire(model, edit));
  } catch (cause) {
    throw invalidAnswer(messageOf(cause), cause);
  }
}
