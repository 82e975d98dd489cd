import type { Listeners, Message, Participant, Undoable } from '../api/block-hooks.js';
import type { ContextInfo } from '../errors/context-info.js';
import type { Activation, ActivationSite } from './activation.js';
import type { ErrorDefault } from './block-forms.js';
import type { HookErrors } from './hook-errors.js';
import { Scope } from './scope.js';
import type { Statistics } from './statistics.js';
import { Unwinding } from './unwinding.js';

/** The channel to whoever made the call. */
export interface Caller {
  /** Absent if the caller cannot answer prompts. `cancel` withdraws the question. */
  readonly prompt: ((request: unknown) => { answer: Promise<unknown>; cancel(): void }) | undefined;
  progress(report: unknown): void;
  message(message: Message): void;
}

/** What all contexts of an engine share. */
export interface BlockSettings {
  readonly errorDefault: ErrorDefault;
  readonly maxRetries: number;
  readonly statistics: Statistics | undefined;
  nextTransactionId(): number;
  /** A transaction has begun or ended. */
  transactionsChanged(): void;
  /** A statement or user code is about to run on this stack. */
  resumed(stack: object): void;
  /** Whether to keep the stack trace of each transaction's start. */
  readonly traceTransactions: boolean;
}

interface StackedFrame<Frame> extends ActivationSite {
  readonly parent: Frame | undefined;
  readonly activation: Activation | undefined;
  readonly hookErrors: HookErrors;
}

/** The open blocks and (sub-)transactions of one context. */
export class BlockStack<Frame extends StackedFrame<Frame>> {
  top: Frame | undefined;
  /** The innermost open (sub-)transaction. */
  scope: Scope | undefined;
  scopesOpened = 0;
  /** Where the open transaction was begun, if traces are kept. */
  trace: string | undefined;
  /** How many prompts have been answered. Loop protection compares it before and after. */
  inputs = 0;
  /** Of the `stopAfter` limits that apply now, the one that runs out first. */
  timeLimit: { readonly deadline: number; expire(): unknown } | undefined;
  listeners: readonly Listeners[] = [];
  readonly tracked = new Set<Undoable>();
  proxies: WeakMap<object, object> | undefined;
  /** Participants of every full transaction. They join first, so they are called last. */
  readonly permanentParticipants: Participant[] = [];
  readonly unwinding = new Unwinding(
    () => this.top?.activation?.abandon(),
    () => this.settings.resumed(this),
  );

  readonly #warned = new Set<string>();

  constructor(
    readonly context: ContextInfo,
    readonly settings: BlockSettings,
    readonly caller: Caller,
    /** Makes the object that a body receives. */
    readonly createHandle: (activation: Activation<Frame>) => unknown,
  ) {}

  get deadline(): number {
    return this.timeLimit?.deadline ?? Infinity;
  }

  openScope(): Scope {
    const parent = this.scope;
    const transaction = parent?.transaction ?? {
      id: this.settings.nextTransactionId(),
      since: Date.now(),
      participants: new Set(this.permanentParticipants),
    };
    const scope = new Scope(parent, transaction, ++this.scopesOpened);
    if (this.tracked.size > 0) for (const object of this.tracked) scope.remember(object);
    this.scope = scope;
    if (!parent) {
      if (this.settings.traceTransactions) this.trace = traceOfCaller();
      this.settings.transactionsChanged();
    }
    return scope;
  }

  closeScope(scope: Scope): void {
    this.scope = scope.parent;
    if (!scope.parent) this.settings.transactionsChanged();
  }

  /** The open blocks, innermost first. */
  *frames(): Generator<Frame> {
    for (let frame = this.top; frame; frame = frame.parent) yield frame;
  }

  /** Tells each listener. What one throws is raised when the innermost block has ended. */
  notifyListeners(event: (listeners: Listeners) => void): void {
    for (const listeners of this.listeners) this.top?.hookErrors.one(() => event(listeners));
  }

  /** Points out a likely mistake, once for each context. */
  warn(text: string): void {
    if (this.#warned.has(text)) return;
    this.#warned.add(text);
    this.caller.message({ level: 'warning', text });
  }
}

/** The engine's own calls alone would fill a trace of the usual length. */
function traceOfCaller(): string | undefined {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 40;
  const { stack } = new Error('Transaction begun');
  Error.stackTraceLimit = stackTraceLimit;
  return stack;
}
