import type { Action } from '../src/api/block-options.js';
import {
  answerTo,
  assign,
  initialVariables,
  LAST_PASS,
  MAX_RETRIES,
  type Observation,
  type Program,
  type ProgramBlock,
  type ProgramHandler,
  type Step,
  type Undo,
} from './block-program.js';

interface Level {
  block: ProgramBlock;
  /** A copy of everything, while the block has a (sub-)transaction open. */
  saved?: State;
  undone?: boolean;
  retries: number;
  input: boolean;
  asked: boolean;
}
type State = ReturnType<typeof initialVariables> & { data: (number | null)[] };
type Raised = { is: 'error' | 'endkey' | 'stop' | 'quit' | 'bug'; name: string; seen?: boolean };
/** Blocks are named by depth. All from `undo` inwards are undone. */
type Jump = { is: 'jump'; action: Action; target: number; undo: number; value?: string };
type Exit = Raised | Jump | undefined;

const ROUTINES = ['procedure', 'function', 'trigger'];
const HANDLER = { error: 'onError', endkey: 'onEndkey', stop: 'onStop', quit: 'onQuit' } as const;
const NOTHING = Infinity;

/**
 * The rules of blocks at their plainest: no promises, no exceptions, and undo by copying all state.
 * It shares no code with the engine. `reached` collects the paths that the program took.
 * Gives nothing for a program that seems endless, as one with a `next` in a `finally` can be.
 */
export function runModel(
  { classic, root }: Program,
  reached = new Set<string>(),
): Observation | undefined {
  let state: State = { ...initialVariables(), data: [null, null, null] };
  const stack: Level[] = [];
  const trace: string[] = [];
  const visits = new Map<Step, number>();
  let clock = 0;
  let prompts = 0;
  let fuel = 300;

  const variables = () => JSON.stringify([state.count, state.tree]);
  const look = (what: string) => trace.push(`${what} ${variables()} ${JSON.stringify(state.data)}`);
  const routine = () => stack.findLastIndex(({ block }) => ROUTINES.includes(block.form));
  const outwards = (up: number, from = stack.length - 1) => Math.max(from - up, routine());
  const jump = (action: Action, target: number, undo = NOTHING): Jump =>
    action === 'return' || action === 'returnError'
      ? { is: 'jump', action, target: routine(), undo, value: action }
      : { is: 'jump', action, target, undo };
  const onQuit = () =>
    stack.map(({ block }) => block.onQuit).findLast((it) => it && it !== 'throw');
  const commits = (exit: Exit) => !exit || (exit.is === 'quit' && typeof onQuit() !== 'object');

  function undo({ action, up, beyond }: Undo): Jump {
    const named = outwards(up);
    const nearest = stack[named]!.undone
      ? named
      : stack.findLastIndex((level, depth) => depth <= named && level.saved);
    const undone = nearest < 0 ? named : nearest;
    if (undone < named) reached.add('undo passed outwards');
    if (nearest < 0 && stack.some((level) => level.saved)) reached.add('undo from outside');
    const made = jump(action, action === 'retry' ? undone : outwards(beyond, named), undone);
    return { ...made, target: Math.min(made.target, undone) };
  }

  function prompt(): Exit {
    if (!answerTo(++prompts)) return { is: 'endkey', name: 'CANCELLED' };
    for (const level of stack) level.input = true;
    return undefined;
  }

  function run(steps: Step[]): Exit {
    for (const step of steps) {
      const exit = perform(step);
      if (exit) return exit;
    }
    return undefined;
  }

  function perform(step: Step): Exit {
    switch (step.op) {
      case 'put':
      case 'remove':
        return void (state.data[step.slot] = step.op === 'put' ? ++clock : null);
      case 'assign': {
        const [count, tree] = [{ value: state.count }, { value: state.tree }];
        assign(count, tree, step.slot, ++clock);
        return void Object.assign(state, { count: count.value, tree: tree.value });
      }
      case 'isRetry':
        stack.at(-1)!.asked = true;
        return void trace.push(`isRetry ${stack.at(-1)!.retries > 0}`);
      case 'prompt':
        return prompt();
      case 'throw':
      case 'bug':
        return { is: step.op === 'bug' ? 'bug' : 'error', name: `${step.op} ${++clock}` };
      case 'endkey':
      case 'stop':
      case 'quit':
        return { is: step.op, name: step.op === 'stop' ? 'STOPPED' : 'CANCELLED' };
      case 'return':
      case 'returnError':
        return jump(step.op, routine());
      case 'leave':
      case 'next':
        return jump(step.op, outwards(step.up));
      case 'undo':
        return undo(step);
      case 'sometimes':
        visits.set(step, (visits.get(step) ?? 0) + 1);
        return visits.get(step)! % 2 === Number(step.first) ? perform(step.step) : undefined;
      case 'attempt':
      case 'try': {
        const exit = run(step.body);
        const plain = exit?.is === 'endkey' || (exit?.is === 'bug' && !exit.seen);
        const caught = exit?.is === 'error' || (step.op === 'try' && plain);
        if (exit) reached.add(`${step.op} met ${exit.is}`);
        if (exit?.is === 'bug' && !caught) exit.seen = true;
        if (exit && !caught) return exit;
        return void look(`${step.op} ${(exit as Raised | undefined)?.name}`);
      }
      case 'block': {
        const { exit, value } = runBlock(step.block);
        if (exit?.is === 'bug') exit.seen = true;
        return exit ?? void look(`after ${step.block.form} ${value}`);
      }
    }
  }

  function handlerOf(block: ProgramBlock, is: keyof typeof HANDLER): ProgramHandler {
    const { form } = block;
    const own = block[HANDLER[is]];
    if (own || form === 'do' || form === 'trigger') return own ?? 'throw';
    if (is === 'error' && classic) return 'retry';
    const leaves = is === 'endkey' && form !== 'transaction' && form !== 'editing';
    return leaves && stack.length > 1 ? 'leave' : 'throw';
  }

  /** Ends one pass through a block's body: undo or commit, `catch`, `finally`. */
  function settle(level: Level, exit: Exit): Exit {
    const { block } = level;
    const depth = stack.length - 1;
    const raised = exit?.is === 'jump' ? undefined : exit;
    const catches = raised?.is === 'error' && block.catch;
    if (level.saved && (exit?.is === 'jump' ? exit.undo <= depth : !commits(exit))) {
      level.undone = true;
      if (String(level.saved.data) !== String(state.data)) reached.add(`${block.form} undid data`);
      state = level.saved;
    }
    level.saved = undefined;
    if (raised && raised.is !== 'bug') {
      let handler = handlerOf(block, raised.is);
      if (catches && handler === 'throw') handler = 'retry';
      if (handler !== 'throw') reached.add(`${raised.is} handled`);
      if (typeof handler === 'object') exit = undo(handler);
      else if (handler !== 'throw') {
        exit = commits(exit) ? jump(handler, depth) : undo({ action: handler, up: 0, beyond: 0 });
      }
    }
    if (catches) {
      look(`catch ${raised.name}`);
      exit = run(catches) ?? exit;
    }
    if (!block.finally) return exit;
    reached.add(`finally after ${exit?.is}`);
    if (exit?.is === 'quit' && !onQuit()) return exit;
    look('finally');
    // After an abnormal end, the program's `finally` only looks.
    return exit?.is === 'bug' ? exit : (run(block.finally) ?? exit);
  }

  function runBlock(block: ProgramBlock): { exit?: Exit; value?: string | null } {
    const { form } = block;
    const depth = stack.length;
    const handles = Object.values(HANDLER).some((name) => block[name]) || block.catch;
    const usual = form === 'do' && !handles ? 'none' : 'sub';
    const full = form === 'transaction' || form === 'trigger' || depth === 0;
    const mode = block.transaction ?? (full ? 'full' : usual);
    const single = form === 'forFirst' || form === 'forLast';
    const counted = block.to !== undefined || block.while !== undefined;
    const loops = !single && (counted || ['repeat', 'forEach', 'editing'].includes(form));
    const advances = form === 'forEach' || block.to !== undefined;
    const last = Math.min(
      form.startsWith('for') ? block.records : Infinity,
      block.to ?? Infinity,
      block.while ?? Infinity,
    );
    const level: Level = { block, retries: 0, input: false, asked: false };
    const before = structuredClone(state);
    const end = (exit?: Exit, value?: string | null) => {
      stack.pop();
      // A trigger belongs to a statement, whose writes are all or nothing. Outside a transaction
      // the statement is one, and so undoes variables too.
      if (form === 'trigger' && exit) {
        const own = !stack.some((outer) => outer.saved) && !commits(exit);
        state = own ? before : { ...state, data: before.data };
      }
      return { exit, value: form === 'trigger' ? 'rung' : value };
    };
    stack.push(level);
    for (let counter = 1, passes = 1, idle = 0; counter <= last && fuel-- > 0; passes++) {
      const inside = stack.some((outer) => outer.saved);
      if (mode === 'full' || (mode === 'sub' && inside)) level.saved = structuredClone(state);
      level.input = level.asked = level.undone = false;
      let exit = form === 'editing' ? prompt() : undefined;
      const goOn = form === 'editing' && answerTo(prompts)?.type === 'go';
      if (!exit) {
        look(`${form} ${form.startsWith('for') || block.to !== undefined ? counter : ''}`);
        exit = form === 'repeat' && passes >= LAST_PASS ? jump('leave', depth) : run(block.body);
      }
      exit = settle(level, exit);
      if (!exit && (!loops || goOn)) return end(undefined, loops ? undefined : 'end');
      if (exit && (exit.is !== 'jump' || exit.target < depth)) return end(exit);

      let action = exit?.action ?? 'next';
      if (action === 'retry' && !level.input && !level.asked) action = advances ? 'next' : 'leave';
      if (action === 'next' && exit && exit.undo !== NOTHING && !advances && !level.input) {
        action = 'leave';
      }
      if (exit) reached.add(`${exit.action} as ${action}`);
      if (action === 'retry') {
        idle = level.input ? 0 : idle + 1;
        level.retries++;
        if (idle <= MAX_RETRIES) continue;
        reached.add('too many retries');
        return end({ is: 'stop', name: 'STOPPED' });
      }
      if (action === 'returnError' && form === 'function') return end(undefined, null);
      if (action === 'returnError') return end({ is: 'error', name: 'returnError' });
      if (action !== 'next' || !loops) return end(undefined, loops ? undefined : exit?.value);
      level.retries = idle = 0;
      counter++;
    }
    return end();
  }

  const { exit, value } = runBlock(root);
  if (fuel < 0) return undefined;
  return {
    outcome: exit && exit.is !== 'quit' ? `failed: ${(exit as Raised).name}` : `gave ${value}`,
    trace,
    variables: variables(),
    data: JSON.stringify(state.data),
  };
}
