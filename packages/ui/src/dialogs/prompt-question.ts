import { describeTable, type EditingPrompt, type Schema } from '../../../engine/src/index.js';
import {
  type ColumnDescription,
  type Fields,
  ownValue,
  type ValueType,
} from '../base/any-database.js';
import { texts } from '../base/texts.js';
import type { Formats } from '../values/formats.js';
import { showValue } from '../values/show-value.js';

/** What a procedure can pass to `b.prompt()`, or as the `request` of `b.editing()`, besides a string. */
export interface PromptRequest {
  readonly message: string;
  /** Text below the message. */
  readonly detail?: string;
  /** Hides the answer as it is typed. */
  readonly secret?: boolean;
  /** A button for each, which answers with its `value`. In an editing prompt, that is the event's type. */
  readonly choices?: readonly { readonly value: unknown; readonly label: string }[];
  /** In an editing prompt: the table whose columns give the fields their types. */
  readonly table?: string;
}

/** A request of any kind, in the form that the dialog shows. */
export interface PromptQuestion extends Omit<PromptRequest, 'table'> {
  readonly kind: 'text' | 'choice' | 'editing';
  readonly columns: readonly ColumnDescription[];
  readonly values: Fields;
}

export function questionOf(
  request: unknown,
  schema: Schema | undefined,
  formats: Formats,
): PromptQuestion {
  const kind = (request as { kind?: unknown } | null | undefined)?.kind;
  const plain = { columns: [], values: {} };
  if (kind === 'pause') {
    const choices = [{ value: true, label: texts.promptContinue }];
    return { ...plain, kind: 'choice', message: texts.promptPaused, choices };
  }
  if (kind !== 'editing') {
    const asked = wordingOf(request) ?? { message: showValue(request, undefined, formats) };
    return { ...asked, ...plain, kind: asked.choices?.length ? 'choice' : 'text' };
  }
  const { request: inner, fields, values } = request as EditingPrompt;
  const { table, choices, ...asked } = wordingOf(inner) ?? { message: texts.edit };
  const known = schema && table ? describeTable(schema, table).columns : [];
  return {
    ...asked,
    kind,
    choices: choices?.length ? choices : [{ value: 'save', label: texts.save }],
    values,
    columns: (fields ?? Object.keys(values)).map(
      (name) => known.find((it) => it.name === name) ?? guessColumn(name, ownValue(values, name)),
    ),
  };
}

function wordingOf(request: unknown): PromptRequest | undefined {
  if (typeof request === 'string') return { message: request };
  const given = request as Partial<PromptRequest> | null | undefined;
  return typeof given?.message === 'string' ? (given as PromptRequest) : undefined;
}

function guessColumn(name: string, value: unknown): ColumnDescription {
  const type = { kind: kindOfValue(value) };
  const nullable = value === null || value === undefined;
  const blank = type.kind === 'text' ? '' : undefined;
  return {
    name,
    type,
    nullable,
    optional: true,
    generated: false,
    default: blank,
  } as ColumnDescription;
}

function kindOfValue(value: unknown): ValueType['kind'] {
  if (value instanceof Date) return 'datetime';
  if (value instanceof Uint8Array) return 'bytes';
  if (typeof value === 'number') return 'real';
  if (typeof value === 'bigint') return 'bigint';
  if (typeof value === 'boolean') return 'boolean';
  return typeof value === 'object' && value !== null ? 'json' : 'text';
}
