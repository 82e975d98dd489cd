import { type DataCall, dataCalls } from '../../api/data-calls.js';
import { forms } from '../../blocks/block-forms.js';
import { detach } from '../../blocks/detach.js';
import { ACTIVATION } from '../../blocks/handle-frames.js';
import { planOf } from '../../blocks/routine.js';
import type { BlockPlan } from '../../blocks/run-block.js';
import { copyLocally } from '../../data/copy.js';
import { hasCode } from '../../errors/holdfast-error.js';
import { messageOf } from '../../errors/wording.js';
import type { Identity, Notice, Operation, Request } from '../../protocol/messages.js';
import type { BlockHandle } from '../../records/block-handle.js';
import type { RecordKeeping } from '../../records/workspace/data-context.js';
import { Context } from '../context/context.js';
import { Outbox, Questions } from './outbox.js';
import type { Services } from './services.js';
import type { ResultAtSeq } from './simple-reads.js';

export interface SessionOptions {
  readonly identity: Identity;
  readonly post: (notice: Notice) => void;
  /** Whether the connection can outlive this engine, and so needs receipts for its calls. */
  readonly keepsReceipts: boolean;
  /** The connection is in the engine's thread, where a computed field of any kind can reach it. */
  readonly isLocal?: boolean;
}

const NO_OPTIONS = Object.freeze({});

/** The requests that work on the whole database, in steps that their block knows nothing of. */
const OPAQUE: readonly Operation['kind'][] = ['backup', 'restore', 'exportSqlite', 'erase'];

/** Gives each request of one connection a context, and keeps track of those that are running. */
export class Calls {
  readonly questions = new Questions();
  /**
   * The running contexts, each with the id of its request. Several live queries can have one id.
   */
  readonly contexts = new Map<Context, number>();
  readonly #byRequest = new Map<number, Set<Context>>();
  readonly #runsAppCode: boolean;

  constructor(
    readonly services: Services,
    readonly options: SessionOptions,
  ) {
    const tables = Object.values(services.app.schema.tables);
    this.#runsAppCode =
      tables.some(({ spec }) => spec.computed.length > 0) ||
      [...services.triggers.values()].some(({ find }) => find);
  }

  data(request: Request, call: DataCall, args: unknown[]): ResultAtSeq | Promise<ResultAtSeq> {
    const { simpleReads, thread } = this.services;
    const simple = simpleReads.read(call, args, (isSqlText) => {
      const mayNeverEnd = isSqlText || this.#runsAppCode;
      thread.runs(mayNeverEnd ? { tab: this.options.identity.tab, call: request.id } : undefined);
    });
    if (simple) return { value: this.#result(call, simple.value), seq: simple.seq };
    return this.#statement(request, call, dataCalls[call] === 'read', (handle, { statements }) =>
      handle[ACTIVATION].statement(call, () => Reflect.apply(statements[call], statements, args)),
    );
  }

  /** Runs the engine's own code as a data call runs: as one statement, in a transaction of its own. */
  runInternal(
    request: Request,
    name: string,
    onlyReads: boolean,
    work: (context: Context) => unknown,
  ): Promise<unknown> {
    return this.#statement(request, name, onlyReads, (handle, context) =>
      handle[ACTIVATION].statement(name, () => work(context)),
    ).then(({ value }) => value);
  }

  async procedure(request: Request, name: string, args: unknown[]): Promise<unknown> {
    const plan = planOf(this.services.routines.named(name), args, true);
    const { context, outbox } = this.start(request, name, 'objects');
    const what = `The result of ${name}`;
    let hasStored = false;
    // Participants are called in reverse order, so this one runs after the context has stored.
    context.stack.permanentParticipants.unshift({
      persist: () => {
        hasStored ||= context.transaction!.changes > 0;
      },
    });
    const resultOf = (value: unknown): unknown => {
      try {
        return detach(value, what);
      } catch (thrown) {
        // A rejection would say that nothing was stored, and invite the caller to try again.
        if (!hasStored) throw thrown;
        const text = `${messageOf(thrown)} The call has stored its work, so it gives undefined.`;
        outbox.message({ level: 'warning', text });
        return undefined;
      }
    };
    try {
      // The result is copied before the commit: one that cannot be sent must not be stored.
      const finish = (value: unknown): unknown => {
        context.outcome = { value: resultOf(value) };
        return context.outcome.value;
      };
      const value = await context.run({ ...plan, finish });
      return value === context.outcome?.value ? value : resultOf(value);
    } finally {
      this.end(context);
      await outbox.emptied;
    }
  }

  start(
    request: Request,
    name: string,
    keeps: RecordKeeping,
  ): { context: Context; outbox: Outbox } {
    const { identity, post, keepsReceipts } = this.options;
    const { description } = request;
    const outbox = new Outbox(request, this.questions, post);
    const context = new Context(this.services, {
      name,
      description,
      identity,
      caller: outbox,
      keeps,
      logOf: (workspace) =>
        this.services.data.replica?.logFor(request.operation, identity, workspace),
    });
    outbox.sender = context;
    if (keepsReceipts) context.receiptFor = request;
    this.contexts.set(context, request.id);
    this.#byRequest.set(
      request.id,
      (this.#byRequest.get(request.id) ?? new Set<Context>()).add(context),
    );
    this.services.activity.contexts.add(context);
    const { kind } = request.operation;
    // A request to sync only waits for work that sync does in contexts of its own.
    if (kind !== 'sync') {
      const call = { tab: identity.tab, call: request.id };
      this.services.thread.add(context.stack, call, OPAQUE.includes(kind));
    }
    return { context, outbox };
  }

  end(context: Context): void {
    this.services.activity.contexts.delete(context);
    this.services.thread.remove(context.stack);
    const id = this.contexts.get(context)!;
    const others = this.#byRequest.get(id);
    others?.delete(context);
    if (others?.size === 0) this.#byRequest.delete(id);
    this.contexts.delete(context);
  }

  contextsOf(request: number): Iterable<Context> {
    return this.#byRequest.get(request) ?? [];
  }

  /**
   * Copies a result. A computed field may hold a value that cannot be copied, and a write must find
   * that out before it commits. Without computed fields and find triggers, no other code has the
   * result of a read, so it needs no copy.
   */
  #result(call: string, value: unknown): unknown {
    const isUnshared = !this.#runsAppCode && dataCalls[call as DataCall] === 'read';
    if (isUnshared) return value;
    return this.options.isLocal ? copyLocally(value) : detach(value, `The result of ${call}()`);
  }

  async #statement(
    request: Request,
    name: string,
    onlyReads: boolean,
    body: (handle: BlockHandle, context: Context) => unknown,
  ): Promise<ResultAtSeq> {
    for (;;) {
      const { context } = this.start(request, name, 'nothing');
      const plan: BlockPlan = {
        form: forms.statement,
        options: NO_OPTIONS,
        body: (handle: BlockHandle) => body(handle, context),
        finish: (value) => {
          context.outcome = { value: this.#result(name, value) };
          return context.outcome.value;
        },
      };
      try {
        return { value: await context.run(plan), seq: context.seen };
      } catch (thrown) {
        // A read that saw a commit which was then lost can simply run again.
        if (!onlyReads || !context.sawLoss || hasCode(thrown, 'LEADER_LOST')) throw thrown;
      } finally {
        this.end(context);
      }
    }
  }
}
