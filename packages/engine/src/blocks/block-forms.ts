import type { BlockKind, Condition } from '../api/block-hooks.js';
import type { BlockOptions, Handler, LoopOptions } from '../api/block-options.js';

export type Options = BlockOptions<never> & LoopOptions;

/** Everything in which the forms of block differ. `runBlock` runs them all. */
export interface BlockForm {
  readonly kind: BlockKind;
  /** `'if asked'`: with `while` or `to`. */
  readonly loops: 'always' | 'if asked' | 'never';
  /** `'if handling'`: `'sub'` once it has a handler, else `'none'`. */
  readonly transaction: 'full' | 'sub' | 'if handling';
  /** The conditions for which it has a default handler. */
  readonly handles: readonly Condition[];
  /** Whether `return` ends here. */
  readonly routine: boolean;
}

const form = (
  kind: BlockKind,
  loops: BlockForm['loops'],
  transaction: BlockForm['transaction'],
  handles: readonly Condition[],
  routine = false,
): BlockForm => ({ kind, loops, transaction, handles, routine });

export const forms = {
  do: form('do', 'if asked', 'if handling', []),
  transaction: form('transaction', 'if asked', 'full', ['error']),
  repeat: form('repeat', 'always', 'sub', ['error', 'endkey']),
  forEach: form('forEach', 'always', 'sub', ['error', 'endkey']),
  forFirst: form('forFirst', 'never', 'sub', ['error', 'endkey']),
  forLast: form('forLast', 'never', 'sub', ['error', 'endkey']),
  editing: form('editing', 'always', 'sub', ['error']),
  call: form('procedure', 'never', 'full', ['error', 'endkey'], true),
  procedure: form('procedure', 'never', 'sub', ['error', 'endkey'], true),
  functionCall: form('function', 'never', 'full', ['error', 'endkey'], true),
  function: form('function', 'never', 'sub', ['error', 'endkey'], true),
  trigger: form('trigger', 'never', 'sub', ['error'], true),
  statement: form('statement', 'never', 'full', []),
  pageTransaction: form('transaction', 'never', 'full', []),
} as const;

const handlerOption = {
  error: 'onError',
  endkey: 'onEndkey',
  stop: 'onStop',
  quit: 'onQuit',
} as const satisfies Record<Condition, keyof Options>;

export const conditions = Object.keys(handlerOption) as Condition[];

export type ErrorDefault = 'throw' | 'classic';

export function transactionOf(form: BlockForm, options: Options): 'full' | 'sub' | 'none' {
  if (options.transaction) return options.transaction;
  if (form.transaction !== 'if handling') return form.transaction;
  const { onError, onEndkey, onStop, onQuit } = options;
  return (onError ?? onEndkey ?? onStop ?? onQuit ?? options.catch) ? 'sub' : 'none';
}

/** The handler that a block was given for a condition, or else the default of its form. */
export function handlerOf(
  form: BlockForm,
  options: Options,
  condition: Condition,
  errorDefault: ErrorDefault,
): Handler | undefined {
  const given = options[handlerOption[condition]];
  if (given !== undefined || !form.handles.includes(condition)) return given;
  if (condition === 'endkey') return 'leave';
  return errorDefault === 'classic' && form.kind !== 'trigger' ? 'retry' : 'throw';
}
