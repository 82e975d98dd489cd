import fc from 'fast-check';
import type { BlockKind } from '../src/api/block-hooks.js';
import type { Action } from '../src/api/block-options.js';

/** Blocks are named by distance: 0 is the innermost. None reaches past its procedure or trigger. */
export interface Undo {
  action: Action;
  up: number;
  /** How much further out the block to leave or iterate is. */
  beyond: number;
}

export type ProgramHandler = Action | 'throw' | Undo;

export interface ProgramBlock {
  form: Exclude<BlockKind, 'statement'>;
  transaction?: 'full' | 'sub' | 'none';
  /** How many records match, in the `for` forms. */
  records: number;
  to?: number;
  /** How often `while` says yes. */
  while?: number;
  onError?: ProgramHandler;
  onEndkey?: ProgramHandler;
  onStop?: ProgramHandler;
  onQuit?: ProgramHandler;
  catch?: Step[];
  finally?: Step[];
  body: Step[];
}

export type Step =
  | { op: 'put' | 'remove' | 'assign'; slot: number }
  | { op: 'isRetry' | 'prompt' | 'throw' | 'bug' }
  | { op: 'return' | 'returnError' | 'endkey' | 'stop' | 'quit' }
  | { op: 'leave' | 'next'; up: number }
  | ({ op: 'undo' } & Undo)
  /** Runs on every other visit, so that a retry or the next iteration takes another path. */
  | { op: 'sometimes'; first: boolean; step: Step }
  | { op: 'attempt' | 'try'; body: Step[] }
  | { op: 'block'; block: ProgramBlock };

export interface Program {
  classic: boolean;
  root: ProgramBlock;
}

/** All that can be seen of one run. */
export interface Observation {
  outcome: string;
  trace: string[];
  variables: string;
  data: string;
}

export const MAX_RETRIES = 2;
/** A `repeat` is left at this pass at the latest. */
export const LAST_PASS = 4;

/** What the user answers to the nth prompt. In the end the user gives up, so every program ends. */
export const answerTo = (nth: number) => (nth > 6 ? undefined : { type: nth % 2 ? 'key' : 'go' });

export const initialVariables = () => ({
  count: 0,
  tree: { list: [] as { n: number }[], leaf: { n: 0 } as Record<string, number> },
});

/** The changes that a program makes to its variables, by slot. */
export function assign(
  count: { value: number },
  tree: { value: ReturnType<typeof initialVariables>['tree'] },
  slot: number,
  n: number,
): void {
  const { list, leaf } = tree.value;
  if (slot === 0) count.value += n;
  else if (slot === 1) list.push({ n });
  else if (slot === 2) list.shift();
  else if (slot === 3) (list.at(-1) ?? leaf).n = n;
  else if (slot === 4) tree.value.leaf = { n, old: leaf.n! };
  else if (slot === 5) delete leaf.old;
  else tree.value = { leaf, list: list.slice(1) };
}

const weighted = <Value>(...choices: [number, fc.Arbitrary<Value>][]) =>
  fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const oneIn = <Value>(odds: number, value: fc.Arbitrary<Value>) =>
  weighted<Value | undefined>([odds - 1, fc.constant(undefined)], [1, value]);
const op = <const Op extends string>(...names: Op[]) => fc.constantFrom(...names);

const action = op('leave', 'next', 'retry', 'leave', 'next', 'retry', 'return', 'returnError');
const up = fc.constantFrom(0, 0, 1, 2);
const handler = weighted<ProgramHandler>(
  [5, action],
  [1, op('throw')],
  [2, fc.record({ action, up, beyond: up })],
);

const work = weighted<Step>(
  [4, fc.record({ op: op('put', 'put', 'remove'), slot: fc.nat(2) })],
  [4, fc.record({ op: op('assign'), slot: fc.nat(6) })],
  [2, fc.record({ op: op('isRetry', 'prompt') })],
);
const raise = weighted<Step>(
  [10, fc.record({ op: op('throw') })],
  [10, fc.record({ op: op('return', 'returnError', 'endkey', 'stop', 'quit') })],
  [1, fc.record({ op: op('bug') })],
);
const exit = weighted<Step>(
  [4, raise],
  [1, fc.record({ op: op('leave', 'next'), up })],
  [2, fc.record({ op: op('undo'), action, up, beyond: up })],
);

/** Work first and the exit last, so that little of a program is dead code. */
function steps(depth: number, last: fc.Arbitrary<Step>): fc.Arbitrary<Step[]> {
  const sometimes = fc.record({ op: op('sometimes'), first: fc.boolean(), step: last });
  let step = work;
  if (depth > 0) {
    const nested = fc.record({ op: op('block'), block: block(depth - 1) });
    const guarded = fc.record({ op: op('attempt', 'try'), body: steps(depth - 1, last) });
    step = weighted<Step>([4, work], [5, nested], [1, guarded]);
  }
  return fc
    .tuple(
      fc.array(step, { minLength: 1, maxLength: 3 }),
      oneIn(2, fc.oneof(last, sometimes as fc.Arbitrary<Step>)),
    )
    .map(([first, end]) => (end ? [...first, end] : first));
}

function block(depth: number): fc.Arbitrary<ProgramBlock> {
  return fc
    .record({
      form: fc.oneof(
        op('do', 'transaction', 'repeat', 'forEach'),
        op('do', 'forFirst', 'forLast', 'editing', 'procedure', 'function', 'trigger'),
      ),
      transaction: oneIn(3, op('full', 'sub', 'none')),
      records: fc.constantFrom(2, 3, 1, 0),
      to: oneIn(4, fc.nat(3)),
      while: oneIn(5, fc.nat(3)),
      onError: oneIn(2, handler),
      onEndkey: oneIn(4, handler),
      onStop: oneIn(3, handler),
      onQuit: oneIn(4, handler),
      catch: oneIn(4, steps(Math.min(depth, 1), raise)),
      finally: oneIn(4, steps(Math.min(depth, 1), raise)),
      body: steps(depth, exit),
    })
    .map(withoutForeignOptions);
}

function withoutForeignOptions(block: ProgramBlock): ProgramBlock {
  const { form, body, records } = block;
  if (form === 'trigger') return { form, body, records };
  const counts = !['procedure', 'function', 'editing'].includes(form);
  return counts ? block : { ...block, to: undefined, while: undefined };
}

/** Random programs of nested blocks. */
export const programs: fc.Arbitrary<Program> = fc.record({
  classic: fc.constantFrom(false, false, true),
  root: block(3).map((root) => withoutForeignOptions({ ...root, form: 'procedure' })),
});
