import type { Choice } from '../../api/collisions.js';
import { forms } from '../../blocks/block-forms.js';
import { detach } from '../../blocks/detach.js';
import { ACTIVATION } from '../../blocks/handle-frames.js';
import { planOf } from '../../blocks/routine.js';
import type { BlockPlan } from '../../blocks/run-block.js';
import type { CallLog } from '../../changes/call-log.js';
import type { StoredCollision } from '../../collisions/resolver.js';
import { saveDraft } from '../../drafts/save-draft.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { LockSpaces } from '../../locks/lock-spaces.js';
import { LockTable } from '../../locks/lock-table.js';
import type { Identity, Operation } from '../../protocol/messages.js';
import type { BlockHandle } from '../../records/block-handle.js';
import type { Workspace } from '../../records/workspace/workspace.js';
import type { ContextServices } from './context-services.js';
import { Context, NO_CALLER } from './context.js';

/** The requests that can be run again. */
export type RepeatableOperation = Extract<Operation, { kind: 'procedure' | 'data' | 'save' }>;

export interface Rerun {
  readonly operation: RepeatableOperation;
  /** Tells it from the other calls that may run again, in this engine and the next. */
  readonly id: string;
  readonly name: string;
  readonly identity: Identity;
  /** For the collisions of a draft that its own choices leave open. */
  readonly choose: (collision: StoredCollision, rows: Workspace) => Choice | undefined;
  readonly logOf: (workspace: Workspace) => CallLog;
  /** It must not wait for a commit, as none can be made before the outer transaction ends. */
  readonly loadFile: (id: string) => Promise<Uint8Array>;
}

/**
 * Runs a call again inside the open transaction of `outer`, whose context must have locked every
 * table. The call has a context of its own, so nothing that it does can end the outer one. What it
 * commits stays in the outer write set, and the contents of its new files are returned.
 */
export async function rerun(
  services: ContextServices,
  outer: Workspace,
  { operation, id, name, identity, logOf, loadFile, choose }: Rerun,
): Promise<{ result: unknown; files: ReadonlyMap<string, Uint8Array> }> {
  const { thread } = services;
  const call = { tab: identity.tab, call: id };
  if (thread.takeStop(call))
    throw new HoldfastError('STOPPED', 'It did not end in time, so the worker was replaced.');
  const files = new Map<string, Uint8Array>();
  // In the engine's lock table, the call would wait for the outer context.
  const locks = { lockTable: new LockTable({}, 0, () => {}), lockSpaces: new LockSpaces() };
  const context = new Context(
    { ...services, ...locks },
    {
      name,
      identity,
      description: undefined,
      caller: NO_CALLER,
      keeps: operation.kind === 'procedure' ? 'objects' : 'nothing',
      logOf,
      within: { writes: outer.writes, files, loadFile },
    },
  );
  const plan = planFor(operation, services, context, choose);
  const finish = (value: unknown): unknown => {
    context.outcome = { value: detach(value, `The result of ${name}`) };
    return context.outcome.value;
  };
  thread.add(context.stack, call);
  try {
    return { result: await context.run({ ...plan, finish }), files };
  } finally {
    thread.remove(context.stack);
  }
}

function planFor(
  operation: RepeatableOperation,
  { routines }: ContextServices,
  { statements }: Context,
  choose: Rerun['choose'],
): BlockPlan {
  if (operation.kind === 'procedure')
    return planOf(routines.named(operation.name), operation.args, true);
  // A draft gets no history: that has its own first run, and lacks the commits of the outer transaction.
  const work = (): unknown =>
    operation.kind === 'data'
      ? Reflect.apply(statements[operation.call], statements, operation.args)
      : statements.write(undefined, (writer) =>
          saveDraft(statements.context, writer, undefined, operation.draft, (collision) =>
            choose(collision, statements.context.workspace),
          ),
        );
  return {
    form: forms.statement,
    options: {},
    body: (handle: BlockHandle) => handle[ACTIVATION].statement('rerun', work),
  };
}
