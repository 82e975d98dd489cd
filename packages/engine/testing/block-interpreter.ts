import {
  type Block,
  type DataAccess,
  type Database,
  defineApp,
  defineSchema,
  HoldfastError,
  procedure,
  t,
  table,
  type Variable,
} from '../src/index.js';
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
} from './block-program.js';

const schema = defineSchema({
  version: 1,
  tables: {
    cell: table({ slot: t.integer(), n: t.integer() }, { unique: [['slot']] }),
    item: table({ n: t.integer() }),
    bell: table({ n: t.integer() }),
  },
});
type Handle = Block<typeof schema>;

const nameOf = (error: any) => (error instanceof HoldfastError ? error.code : error?.message);
const valueFor = (action: string) => (action === 'return' ? action : new Error(action));

export async function dataOf(source: Pick<DataAccess<typeof schema>, 'list'>): Promise<string> {
  const data: (number | null)[] = [null, null, null];
  for (const { slot, n } of await source.list('cell')) data[slot] = n;
  return JSON.stringify(data);
}

/** Turns a program into an app, and gives the function that runs it on a database of that app. */
export function interpret({ classic, root }: Program) {
  const trace: string[] = [];
  const visits = new Map<Step, number>();
  let clock = 0;
  let count: Variable<number>;
  let tree: Variable<ReturnType<typeof initialVariables>['tree']>;
  const triggerBodies: ((b: Handle) => unknown)[] = [];
  let abnormal = false;

  const variables = () => JSON.stringify([count.value, tree.value]);
  const look = async (b: Handle, what: string) =>
    trace.push(`${what} ${variables()} ${await dataOf(b)}`);
  const at = (handles: Handle[], up: number) => handles.at(-1 - up) ?? handles[0]!;

  async function run(steps: Step[], handles: Handle[]) {
    for (const step of steps) await perform(step, handles);
  }

  async function perform(step: Step, handles: Handle[]): Promise<unknown> {
    const b = at(handles, 0);
    switch (step.op) {
      case 'put': {
        const cell = await b.find('cell', { where: { slot: step.slot } });
        const values = { slot: step.slot, n: ++clock };
        return cell ? b.update('cell', cell.id, values) : b.create('cell', values);
      }
      case 'remove':
        return b.deleteMany('cell', { where: { slot: step.slot } });
      case 'assign':
        return assign(count, tree, step.slot, ++clock);
      case 'isRetry':
        return trace.push(`isRetry ${b.isRetry()}`);
      case 'prompt':
        return b.prompt('?');
      case 'throw':
        throw new Error(`throw ${++clock}`);
      case 'bug':
        abnormal = true;
        throw new TypeError(`bug ${++clock}`);
      case 'endkey':
      case 'stop':
      case 'quit':
        return b[step.op]();
      case 'return':
      case 'returnError':
        return b[step.op](valueFor(step.op));
      case 'leave':
      case 'next':
        return at(handles, step.up)[step.op]();
      case 'undo': {
        const { action, up, beyond } = step;
        const undone = at(handles, up);
        if (action === 'retry') return undone.undo();
        if (action === 'leave' || action === 'next') {
          return undone.undo(action, at(handles, up + beyond));
        }
        return undone.undo(action, valueFor(action));
      }
      case 'sometimes':
        visits.set(step, (visits.get(step) ?? 0) + 1);
        return visits.get(step)! % 2 === Number(step.first) && perform(step.step, handles);
      case 'attempt':
        return look(b, `attempt ${nameOf((await b.attempt(() => run(step.body, handles))).error)}`);
      case 'try':
        await look(b, `try ${await run(step.body, handles).then(undefined, nameOf)}`);
        return (abnormal = false);
      case 'block':
        return look(b, `after ${step.block.form} ${await open(step.block, handles)}`);
    }
  }

  function handlerOf(handler: ProgramHandler | undefined, outer: Handle[]) {
    if (handler === 'return' || handler === 'returnError') {
      return { action: handler, value: valueFor(handler) };
    }
    if (typeof handler !== 'object') return handler;
    const { action, up, beyond } = handler;
    const around = (up: number) => (up > 0 ? at(outer, up - 1) : undefined);
    const undo = around(up) ?? true;
    if (action === 'retry') return { action, undo };
    if (action === 'leave' || action === 'next') {
      return { action, undo, target: around(up + beyond) };
    }
    return { action, undo, value: valueFor(action) };
  }

  function compile(block: ProgramBlock, outer: Handle[]) {
    const { form } = block;
    let passes = 0;
    let tests = 0;
    const options: any = {
      transaction: block.transaction,
      onError: handlerOf(block.onError, outer),
      onEndkey: handlerOf(block.onEndkey, outer),
      onStop: handlerOf(block.onStop, outer),
      onQuit: handlerOf(block.onQuit, outer),
    };
    if (block.to !== undefined) options.to = block.to;
    if (block.while !== undefined) options.while = () => ++tests <= block.while!;
    if (block.catch) {
      options.catch = async (error: unknown, b: Handle) => {
        await look(b, `catch ${nameOf(error)}`);
        await run(block.catch!, [...outer, b]);
      };
    }
    if (block.finally) {
      options.finally = async (b: Handle) => {
        await look(b, 'finally');
        if (!abnormal) await run(block.finally!, [...outer, b]);
      };
    }
    const body = async (b: Handle, counter?: unknown) => {
      const shown = form.startsWith('for') || block.to !== undefined;
      await look(b, `${form} ${shown ? String(counter) : ''}`);
      if (form === 'repeat' && ++passes >= LAST_PASS) b.leave();
      await run(block.body, [...outer, b]);
      return 'end';
    };
    return { options, body };
  }

  async function open(block: ProgramBlock, handles: Handle[]): Promise<string> {
    const { form, records } = block;
    const b = at(handles, 0);
    const routine = form === 'procedure' || form === 'function' || form === 'trigger';
    const { options, body } = compile(block, routine ? [] : handles);
    if (form === 'trigger') {
      return b.create('bell', { n: triggerBodies.push(body) - 1 }).then(() => 'rung');
    }
    if (routine) return String(await b.run(procedure({ ...options, kind: form }, body)));
    if (form === 'editing') {
      return b.editing({ ...options, goOn: ['go'] }, body).then(() => 'undefined');
    }
    if (form === 'do' || form === 'transaction' || form === 'repeat') {
      return String(await (b[form] as any)(options, body));
    }
    const orderBy = { n: form === 'forLast' ? 'desc' : 'asc' };
    const query = { ...options, where: { n: { lte: records } }, orderBy };
    return String(await (b[form] as any)('item', query, (b: Handle, { n }: any) => body(b, n)));
  }

  const { options, body } = compile(root, []);
  const app = defineApp({
    schema,
    errorDefault: classic ? 'classic' : 'throw',
    maxRetries: MAX_RETRIES,
    triggers: { bell: { create: (b, { n }) => triggerBodies[n]!(b) } },
    procedures: {
      main: procedure(options, (b: Handle) => {
        count ??= b.variable(initialVariables().count);
        tree ??= b.variable(initialVariables().tree);
        return body(b);
      }),
    },
  });

  async function observe(db: Database<typeof app>): Promise<Observation> {
    await db.createMany('item', [{ n: 1 }, { n: 2 }, { n: 3 }]);
    let prompts = 0;
    const outcome = await db
      .with({ onPrompt: () => answerTo(++prompts), onMessage() {} })
      .call.main()
      .then(
        (value) => `gave ${value}`,
        (error) => `failed: ${nameOf(error)}`,
      );
    return { outcome, trace, variables: variables(), data: await dataOf(db) };
  }

  return { app, observe };
}
