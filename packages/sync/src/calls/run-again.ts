import {
  type ContextServices,
  hasCode,
  type RepeatableOperation,
  rerun,
  type Statements,
  valueFromText,
} from '../../../engine/src/internal.js';
import type { Outgoing, Verdict } from '../ledger/outgoing.js';
import type { StoredCall } from '../ledger/stored-call.js';
import { syncKeys } from '../ledger/sync-keys.js';
import { editsWithIncrements } from '../protocol/increments.js';
import type { ReadCheck, WireEdit } from '../protocol/messages.js';
import { editToWire } from '../protocol/wire-edits.js';
import { CallInputs } from './call-inputs.js';
import { CallRecorder, codeOf } from './call-recorder.js';
import { DraftChoices } from './draft-choices.js';
import { correctedKeys } from './generated-keys.js';
import type { ReplayFiles } from './replay-files.js';
import { cannotRun, collisionVerdict, verdictOn } from './verdicts.js';

/** The first run finds the keys that are on the wrong records, and the second those that refer to them. */
const MAX_RUNS_FOR_KEYS = 4;

/** A run whose changes are in the open transaction. */
export interface NewRun {
  readonly call: StoredCall;
  readonly checks: readonly ReadCheck[];
  readonly edits: readonly WireEdit[];
  /** The contents of the files that it has put in records, by id. */
  readonly files: ReadonlyMap<string, Uint8Array>;
}

/**
 * Runs a call again in the open transaction of `statements`. After a verdict, the caller must undo
 * whatever the run has left there.
 */
export async function runAgain(
  services: ContextServices,
  statements: Statements,
  transaction: Outgoing,
  others: ReplayFiles,
): Promise<NewRun | Verdict> {
  let call = transaction.call!;
  if (call.operation === undefined) return cannotRun(call.obstacle!);
  const { model, workspace } = statements.context;
  const files = new Map<string, Uint8Array>();
  for (const id of call.inputFiles) {
    const content = await services.data.store
      .readOptional(syncKeys.file(id))
      .catch((thrown: unknown) => {
        if (!hasCode(thrown, 'STORE_CORRUPT')) throw thrown;
      });
    if (!content) return cannotRun('a file that it was given is damaged');
    files.set(id, content);
  }

  const start = workspace.snapshot();
  for (let runs = 0; runs < MAX_RUNS_FOR_KEYS; runs++) {
    const run = await runOnce(services, statements, { ...transaction, call }, files, others);
    if ('refusal' in run) return run;
    const generated = correctedKeys(model, transaction.edits, run.edits, run.call.generated);
    if (!generated) return run;
    workspace.restore(start);
    call = { ...call, generated };
  }
  return cannotRun('it is not clear which of its new records are those of its first run');
}

async function runOnce(
  services: ContextServices,
  { context: { workspace } }: Statements,
  transaction: Outgoing,
  files: ReadonlyMap<string, Uint8Array>,
  others: ReplayFiles,
): Promise<NewRun | Verdict> {
  const { routines } = services;
  const { name, call } = transaction;
  const earlier = { call: call!, files };
  const request = valueFromText(call!.operation!) as RepeatableOperation;
  if (request.kind === 'procedure' && !routines.names.includes(request.name))
    return cannotRun(`the app no longer has the procedure ${request.name}`);
  if (request.kind === 'procedure' && routines.named(request.name).options.rerun === false)
    return cannotRun('its procedure has rerun: false');

  const inputs = new CallInputs(() => codeOf(request, routines), earlier);
  const operation = inputs.fromText(call!.operation!) as RepeatableOperation;
  const choices = new DraftChoices(transaction);
  const start = workspace.writes.changes.length;
  let recorder!: CallRecorder;
  try {
    const { files } = await rerun(services, workspace, {
      operation,
      id: transaction.place,
      name,
      identity: { tab: 'sync', user: call!.user },
      choose: (collision, rows) => choices.choose(collision, rows),
      loadFile: (id) => others.load(id),
      logOf: (rows) => {
        recorder = new CallRecorder(
          rows,
          { operation, user: call!.user, routines, earlier },
          inputs,
        );
        return recorder;
      },
    });
    if (inputs.obstacle) return cannotRun(inputs.obstacle, inputs.openQuestion);
    const edits = editsWithIncrements(workspace.writes.changes.slice(start)).map(editToWire);
    // A run that has undone its whole transaction has committed nothing, but has still read.
    const { call: stored, checks } = recorder.recorded ?? {
      call: { ...call!, result: undefined },
      checks: recorder.checks,
    };
    return { call: stored, checks, edits, files };
  } catch (thrown) {
    if (isFailureOfDevice(thrown)) throw thrown;
    if (inputs.obstacle) return cannotRun(inputs.obstacle, inputs.openQuestion);
    const clashes = choices.open;
    // A new pair has no key yet, so no choice could name its collision.
    const canBeResolved = clashes.length > 0 && clashes.every(({ key }) => key !== undefined);
    return canBeResolved ? collisionVerdict(clashes) : verdictOn(thrown);
  }
}

/** These say nothing about the call, so they fail the round, which is tried again. */
const isFailureOfDevice = (thrown: unknown): boolean =>
  (['QUOTA_EXCEEDED', 'STORE_FAILED', 'LEADER_LOST', 'CLOSED', 'HUB_UNREACHABLE'] as const).some(
    (code) => hasCode(thrown, code),
  );
