import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { choices, show } from '../errors/wording.js';
import type { Options } from './block-forms.js';

export const ACTIONS = ['leave', 'next', 'retry', 'return', 'returnError'];

const HANDLER_OPTIONS = ['action', 'undo', 'target', 'value'];

type Rule = readonly [accepts: (value: unknown) => boolean, expected: string];

const isFunction = (value: unknown): boolean => typeof value === 'function';
const callback: Rule = [isFunction, 'a function'];
const handler: Rule = [
  (value) =>
    value === 'throw' ||
    ACTIONS.includes(((value as { action?: unknown } | null)?.action ?? value) as string),
  `an action, or an object with one. ${choices([...ACTIONS, 'throw']).slice(0, -1)}`,
];

const rules: Record<keyof Options, Rule> = {
  label: [(value) => typeof value === 'string', 'a string'],
  transaction: [
    (value) => value === 'full' || value === 'sub' || value === 'none',
    "'full', 'sub' or 'none'",
  ],
  onError: handler,
  onEndkey: handler,
  onStop: handler,
  onQuit: handler,
  catch: callback,
  finally: callback,
  stopAfter: [(value) => typeof value === 'number' && value >= 0, 'a number of milliseconds'],
  finalizers: [Array.isArray, 'an array'],
  while: callback,
  from: [Number.isFinite, 'a number'],
  to: [
    (value) => isFunction(value) || (typeof value === 'number' && !isNaN(value)),
    'a number or a function',
  ],
  by: [(value) => Number.isFinite(value) && value !== 0, 'a number other than 0'],
};

export const LOOP_OPTIONS = Object.keys(rules);
export const BLOCK_OPTIONS = LOOP_OPTIONS.filter(
  (name) => !['while', 'from', 'to', 'by'].includes(name),
);

/** `known` may name more than a block's own options, such as a query's; those are let through. */
export function checkBlockOptions(options: Options, known: readonly string[], owner: string): void {
  checkOptions(options, known, 'MISUSE', owner);
  for (const name in options) {
    const value = options[name as keyof Options];
    const rule = rules[name as keyof Options] as Rule | undefined;
    if (rule && value !== undefined && !rule[0](value)) {
      const message = `The option ${name} of ${owner} is ${show(value)}, but must be ${rule[1]}.`;
      throw new HoldfastError('MISUSE', message);
    }
    if (rule === handler && typeof value === 'object') {
      checkOptions(value, HANDLER_OPTIONS, 'MISUSE', `The ${name} of ${owner}`);
    }
  }
}
