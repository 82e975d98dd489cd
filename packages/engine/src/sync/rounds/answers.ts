import { conditionOfCode } from '../../errors/error-codes.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { messageOf } from '../../errors/wording.js';
import { hasForm, optional } from '../../journal/stored-form.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import {
  isCount,
  type PullAnswer,
  type PushAnswer,
  type SnapshotAnswer,
  type WireEdit,
} from '../protocol/messages.js';
import { editFromWire, type KeyedEdit } from '../protocol/wire-edits.js';

/** What comes back may be a login page of a hotel's network. Nothing is acted on before it has passed here. */

const either =
  (...forms: unknown[]) =>
  (value: unknown): boolean =>
    forms.some((form) => hasForm(value, form));

const clash = {
  kind: '',
  table: '',
  key: either('', Number.isSafeInteger),
  field: '',
  user: optional(''),
  time: optional(Number.isFinite),
};
const refusal = {
  code: (code: string) => Object.hasOwn(conditionOfCode, code),
  message: '',
  table: optional(''),
  field: optional(''),
};
const outcome = either(
  { id: '', seq: isCount, refusal: undefined },
  { id: '', seq: undefined, refusal, clashes: optional([clash]) },
);
const commit = {
  seq: isCount,
  id: '',
  name: '',
  description: optional(''),
  user: '',
  edits: Array.isArray,
};

export function garbled(problem: string, cause?: unknown): HoldfastError {
  const message = `The answer is not one of a hub for this app: ${problem}`;
  return new HoldfastError('HUB_FAILED', message, { cause });
}

function reader<Answer>(form: unknown): (answer: unknown) => Answer {
  return (answer) => {
    if (hasForm(answer, { feed: '' }) && hasForm(answer, form)) return answer as Answer;
    throw garbled('it has another form. Check the url.');
  };
}

export const readPush = reader<PushAnswer>({ outcomes: [outcome] });

export const readPull = reader<PullAnswer>(
  either(
    { gone: (gone: unknown) => gone === true },
    { gone: undefined, commits: [commit], more: false },
  ),
);

export const readSnapshot = reader<SnapshotAnswer>({
  head: { seq: isCount, id: optional('') },
  records: Array.isArray,
  next: optional(''),
});

export function readEdits(model: SchemaModel, edits: readonly WireEdit[]): KeyedEdit[] {
  try {
    return edits.map((edit) => editFromWire(model, edit));
  } catch (cause) {
    throw garbled(messageOf(cause), cause);
  }
}
