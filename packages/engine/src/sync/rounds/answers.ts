import { conditionOfCode } from '../../errors/error-codes.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { isPlainObject } from '../../errors/plain-object.js';
import { messageOf } from '../../errors/wording.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import type { PullAnswer, PushAnswer, SnapshotAnswer, WireEdit } from '../protocol/messages.js';
import { editFromWire, type KeyedEdit } from '../protocol/wire-edits.js';

/** What comes back may be a login page of a hotel's network. Nothing is acted on before it has passed here. */

type Test = (value: unknown) => boolean;

const text: Test = (value) => typeof value === 'string';
const flag: Test = (value) => typeof value === 'boolean';
const count: Test = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value);
const listOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test);
const shape =
  (fields: Record<string, Test>): Test =>
  (value) =>
    isPlainObject(value) && Object.entries(fields).every(([name, test]) => test(value[name]));
const either =
  (...tests: Test[]): Test =>
  (value) =>
    tests.some((test) => test(value));
const absent: Test = (value) => value === undefined;

const clash = shape({
  kind: text,
  table: text,
  key: either(text, Number.isSafeInteger),
  field: text,
  user: optional(text),
  time: optional(Number.isFinite),
});
const refusal = shape({
  code: (code) => Object.hasOwn(conditionOfCode, code as string),
  message: text,
  table: optional(text),
  field: optional(text),
});
const outcome = either(
  shape({ id: text, seq: count, refusal: absent }),
  shape({ id: text, seq: absent, refusal, clashes: optional(listOf(clash)) }),
);
const commit = shape({
  seq: count,
  id: text,
  name: text,
  description: optional(text),
  user: text,
  edits: Array.isArray,
});

export function garbled(problem: string, cause?: unknown): HoldfastError {
  const message = `The answer is not one of a hub for this app: ${problem}`;
  return new HoldfastError('HUB_FAILED', message, { cause });
}

function reader<Answer>(test: Test): (answer: unknown) => Answer {
  return (answer) => {
    if (shape({ feed: text })(answer) && test(answer)) return answer as Answer;
    throw garbled('it has another form. Check the url.');
  };
}

export const readPush = reader<PushAnswer>(shape({ outcomes: listOf(outcome) }));

export const readPull = reader<PullAnswer>(
  either(
    shape({ gone: (gone) => gone === true }),
    shape({ gone: absent, commits: listOf(commit), more: flag }),
  ),
);

export const readSnapshot = reader<SnapshotAnswer>(
  shape({
    head: shape({ seq: count, id: optional(text) }),
    records: Array.isArray,
    next: optional(text),
  }),
);

export function readEdits(model: SchemaModel, edits: readonly WireEdit[]): KeyedEdit[] {
  try {
    return edits.map((edit) => editFromWire(model, edit));
  } catch (cause) {
    throw garbled(messageOf(cause), cause);
  }
}
