import type { Participant } from '../../api/block-hooks.js';
import type { TransactionInfo } from '../../api/monitor.js';
import { BlockStack, type Caller } from '../../blocks/block-stack.js';
import { exitFor } from '../../blocks/exit.js';
import type { Frame, Stack } from '../../blocks/frame.js';
import { type BlockPlan, runBlock } from '../../blocks/run-block.js';
import type { CallLog } from '../../changes/call-log.js';
import type { Change } from '../../changes/change.js';
import type { Receipt } from '../../changes/entry.js';
import { type CommitObserver, Interest } from '../../commits/observers.js';
import { resultToText } from '../../commits/receipts.js';
import { readFile } from '../../commits/stored-reads.js';
import type { ContextInfo } from '../../errors/context-info.js';
import { ContextLocks } from '../../locks/context-locks.js';
import type { Identity, Request } from '../../protocol/messages.js';
import { BlockHandle } from '../../records/block-handle.js';
import { Statements } from '../../records/statements.js';
import type { RecordKeeping } from '../../records/workspace/data-context.js';
import { Files } from '../../records/workspace/files.js';
import { Workspace } from '../../records/workspace/workspace.js';
import type { TableModel } from '../../schema/table-model.js';
import type { WriteSet } from '../../sqlite/shared-connection.js';
import { reportsStoredWork } from '../../store/store-failures.js';
import type { ContextServices } from './context-services.js';

export interface ContextOptions {
  readonly name: string;
  readonly identity: Identity;
  readonly caller: Caller;
  readonly description: string | undefined;
  readonly keeps: RecordKeeping;
  readonly logOf?: (workspace: Workspace) => CallLog | undefined;
  /**
   * For a call that runs again inside another context's transaction. A commit then stores nothing:
   * it leaves its changes in `writes`, and adds the contents of its new files to `files`.
   */
  readonly within?: {
    readonly writes: WriteSet<TableModel>;
    readonly files: Map<string, Uint8Array>;
    readonly loadFile: Files['load'];
  };
}

/** For work that the engine does by itself. */
export const NO_CALLER: Caller = { prompt: undefined, progress() {}, message() {} };

const withPrompt = (caller: Caller, prompt: Caller['prompt']): Caller => ({
  prompt,
  progress: (report) => caller.progress(report),
  message: (message) => caller.message(message),
});

/**
 * One call, or one transaction of a page: a block stack with its locks and its view of the data. It
 * joins each of its transactions as a participant, so blocks need to know nothing of a database.
 */
export class Context implements Participant, CommitObserver {
  readonly stack: Stack;
  readonly locks: ContextLocks;
  readonly statements: Statements;
  readonly log: CallLog | undefined;
  /** The request whose receipt goes with each commit, if receipts are kept. */
  receiptFor: Pick<Request, 'id' | 'oldestPending'> | undefined;
  /** The call's result, once the next commit is known to be its last. */
  outcome: { readonly value: unknown } | undefined;

  readonly #services: ContextServices;
  /** The app can reach and change the stack's copy, so commits and receipts use this one. */
  readonly #info: ContextInfo;
  readonly #workspace: Workspace;
  readonly #files: Files;
  readonly #description: string | undefined;
  readonly #within: ContextOptions['within'];
  /** Whether the transaction that is ending had changes, and has committed them. */
  #isCommitted = false;
  #stored = 0;
  #lost: { readonly error: unknown } | undefined;

  constructor(
    services: ContextServices,
    { name, description, identity, caller, keeps, logOf, within }: ContextOptions,
  ) {
    const { data, defaults, triggers, routines } = services;
    const { model } = data;
    const info: ContextInfo = { id: services.nextContextId(), name, ...identity };
    const shown = { ...info };
    const workspace = new Workspace(data, shown, new Interest(this), within?.writes);
    const log = logOf?.(workspace);
    if (log) workspace.watchAllTables();
    const stack = new BlockStack<Frame>(
      shown,
      services.blocks,
      log ? withPrompt(caller, log.prompter(caller.prompt)) : caller,
      (activation) => new BlockHandle(activation, this.statements, routines),
    );
    const locks = new ContextLocks(services.lockTable, services.lockSpaces, stack);
    const files = new Files(
      model,
      workspace,
      locks,
      within?.loadFile ?? ((id) => readFile(data, id)),
    );
    const now = log?.now ?? Date.now();
    const counters = services.catalogue.countersFor(identity);
    this.statements = new Statements(
      { model, stack, workspace, locks, files, defaults, counters, triggers, keeps, log, now },
      services.catalogue,
    );
    this.stack = stack;
    this.log = log;
    this.#within = within;
    this.locks = locks;
    this.#services = services;
    this.#info = info;
    this.#workspace = workspace;
    this.#files = files;
    this.#description = description;
    stack.permanentParticipants.push(this);
  }

  /** The latest commit that the context could have seen. */
  get seen(): number {
    return this.#workspace.seen;
  }

  /** Whether it has seen commits that could not be stored. */
  get sawLoss(): boolean {
    return this.#lost !== undefined;
  }

  get transaction(): TransactionInfo | undefined {
    const { scope, trace } = this.stack;
    if (!scope) return undefined;
    return {
      id: scope.transaction.id,
      context: this.#info,
      since: new Date(scope.transaction.since),
      changes: this.#workspace.writes.changes.length,
      blocks: Array.from(this.stack.frames(), (frame) => frame.info).reverse(),
      trace,
    };
  }

  /** Runs the outermost block. It settles only when every commit that it has seen is durable. */
  async run(plan: BlockPlan): Promise<unknown> {
    const { stack } = this;
    const { data, app } = this.#services;
    data.observers.add(this, this.#workspace.interest);
    let failed = false;
    try {
      const listeners = app.listeners?.(stack.context);
      if (listeners) stack.listeners = [listeners];
      return await runBlock(stack, plan);
    } catch (thrown) {
      failed = true;
      throw thrown;
    } finally {
      const barrier = this.barrier();
      if (barrier) await barrier.catch(() => {});
      // The error of a close or an abort says that nothing was stored. It must not replace an error
      // which says that something was, or may have been.
      const wouldHideOutcome = failed && reportsStoredWork(this.#lost?.error);
      const reportsLoss = this.#lost && (stack.unwinding.pending || wouldHideOutcome);
      this.#close();
      // oxlint-disable-next-line no-unsafe-finally
      if (reportsLoss) throw this.#lost!.error;
    }
  }

  /**
   * Resolves when every commit that the context has seen is durable. Nothing may be sent to the
   * caller before that.
   */
  barrier(): Promise<void> | undefined {
    return this.#services.data.journal.durable(this.seen);
  }

  /** Ends the context from outside, by the condition that the error stands for. */
  interrupt(error: unknown): void {
    this.stack.unwinding.raise(exitFor(error));
  }

  /** Called once the context's work is stored, when it is too late to stop it. */
  ignoreInterrupts(): void {
    this.stack.unwinding.close();
  }

  outdate(changes: readonly Change[]): void {
    this.#workspace.outdate(changes);
    this.log?.outdate(changes);
  }

  lose(durableSeq: number, error: unknown): void {
    if (this.seen <= durableSeq) return;
    this.#workspace.seen = durableSeq;
    this.#lost = { error };
    // An inner onStop may handle the STOP, but the write set cannot be replayed on other data.
    const replaced = durableSeq < 0;
    if (replaced || this.stack.scope) this.#workspace.invalidate(error, replaced);
    this.interrupt(error);
  }

  persist(): Promise<void> | undefined {
    this.#workspace.checkValid();
    if (this.#within) return this.#keepWithin(this.#within);
    const { writes, messages } = this.#workspace;
    const hasListeners = messages.length > 0 && this.#services.data.listening.size > 0;
    return writes.changes.length > 0 || this.statements.mustStore || hasListeners
      ? this.#store()
      : undefined;
  }

  commit(): void {
    this.log?.endTransaction(this.#isCommitted);
    this.#endTransaction();
  }

  rollback(): void {
    this.log?.endTransaction(false);
    this.#endTransaction();
  }

  async #store(): Promise<void> {
    const workspace = this.#workspace;
    const files = this.#files;
    const contents = files.touched ? await files.collect() : undefined;
    if (this.log) await this.#prepareLog(this.log);
    const { data } = this.#services;
    while (data.commitsPaused) await data.commitsPaused;
    this.stack.unwinding.check();

    const { name, tab, user } = this.#info;
    const origin = { tab, user, name, description: this.#description, receipt: this.receipt() };
    const durable = data.commit(this, workspace.writes, origin, {
      files: contents && files.commitOf(contents),
      messages: [...workspace.messages],
    });
    this.#isCommitted = workspace.writes.changes.length > 0;
    workspace.markSeen();
    // Other contexts may build on the commit now, and share a store write with it. The journal
    // keeps the order, so theirs cannot become durable first.
    this.locks.endTransaction();
    await durable;
    this.#stored += 1;
  }

  async #keepWithin({ files }: NonNullable<ContextOptions['within']>): Promise<void> {
    if (this.#files.touched)
      for (const [id, content] of await this.#files.collect()) files.set(id, content);
    await this.#prepareLog(this.log!);
    this.#isCommitted = true;
  }

  #prepareLog(log: CallLog): Promise<void> | undefined {
    return log.prepare(
      this.outcome?.value,
      this.stack.top?.depth === 0,
      this.#workspace.writes.changes,
    );
  }

  /** What the next commit carries, so that a takeover does not repeat it. */
  receipt(): Receipt | undefined {
    if (this.receiptFor === undefined) return undefined;
    const result = this.outcome && resultToText(this.outcome.value);
    const { id: call, oldestPending } = this.receiptFor;
    const { tab } = this.#info;
    return { tab, call, oldestPending, time: Date.now(), stored: this.#stored + 1, result };
  }

  #endTransaction(): void {
    this.#isCommitted = false;
    this.statements.mustStore = false;
    this.#workspace.endTransaction();
    this.#files.endTransaction();
    this.locks.endTransaction();
  }

  #close(): void {
    this.#services.data.observers.delete(this);
    this.stack.unwinding.close();
    this.#workspace.close();
    for (const listeners of this.stack.listeners) {
      try {
        listeners.contextEnd?.();
      } catch (error) {
        console.error('Holdfast: a contextEnd listener threw.', error);
      }
    }
  }
}
