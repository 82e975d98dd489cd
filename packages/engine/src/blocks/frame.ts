import type { BlockInfo, BlockKind, Condition, Finalizer } from '../api/block-hooks.js';
import type { Handler } from '../api/block-options.js';
import type { Activation, ActivationSite } from './activation.js';
import { type BlockForm, conditions, forms, handlerOf, type Options } from './block-forms.js';
import type { BlockStack } from './block-stack.js';
import { HookErrors } from './hook-errors.js';
import type { Scope } from './scope.js';
import type { Unwinding } from './unwinding.js';

export type Stack = BlockStack<Frame>;

/** The state of one open block. */
export class Frame implements ActivationSite {
  readonly parent: Frame | undefined;
  readonly depth: number;
  readonly unwinding: Unwinding;
  readonly loops: boolean;
  child: Frame | undefined;

  /** The (sub-)transaction that this iteration opened, while it is open. */
  scope: Scope | undefined;
  /** The user code that is running. */
  activation: Activation<Frame> | undefined;
  /** The same activation if that code is a clause (`catch`, `finally`, `while` or `to`) and not the body. */
  clause: Activation<Frame> | undefined;
  /** While `finally` runs: what to do once it is over. */
  afterFinally: (() => void)[] | undefined;

  undone = false;
  retrying = false;
  askedIfRetry = false;
  /**
   * The condition that was last reported to listeners, here or in an inner block. It is kept so
   * that each is reported only once.
   */
  reported: { readonly error: unknown } | undefined;
  /** A trigger has consumed its event. */
  consumed = false;
  finalizers: Set<Finalizer> | undefined;
  /** Work that belongs to the body and is done at its end, unless it is undone. */
  deferredWork: Set<() => Promise<unknown>> | undefined;

  #atIterationEnd: (() => void)[] | undefined;
  #hookErrors: HookErrors | undefined;
  /** The scope that the latest iteration ran in, its own or an outer one. */
  #within: Scope | undefined;
  #openedTransaction = false;

  constructor(
    readonly stack: Stack,
    readonly form: BlockForm,
    readonly options: Options,
    readonly label: string | undefined,
  ) {
    this.parent = stack.top;
    this.depth = this.parent ? this.parent.depth + 1 : 0;
    this.unwinding = stack.unwinding;
    this.#within = stack.scope;
    const hasLoopOptions = options.while !== undefined || options.to !== undefined;
    this.loops = form.loops === 'always' || (form.loops === 'if asked' && hasLoopOptions);
  }

  get kind(): BlockKind {
    return this.form.kind;
  }

  /**
   * Whether the app's code is running here, or awaits a promise of its own. The body of a page's
   * transaction is the engine's code.
   */
  get isInAppCode(): boolean {
    return this.form !== forms.pageTransaction && Boolean(this.activation?.isInOwnCode);
  }

  /** Names the block in a message. */
  get name(): string {
    return this.label === undefined
      ? `${this.kind === 'editing' ? 'an' : 'a'} ${this.kind} block`
      : `the ${this.kind} "${this.label}"`;
  }

  get hookErrors(): HookErrors {
    return (this.#hookErrors ??= new HookErrors());
  }

  takeHookError(): { error: unknown } | undefined {
    return this.#hookErrors?.take();
  }

  get info(): BlockInfo {
    return {
      kind: this.kind,
      label: this.label,
      depth: this.depth,
      transactionLevel: this.#within?.level ?? 0,
      transactionId: this.#within?.transaction.id,
      openedTransaction: this.#openedTransaction,
      handles: conditions.filter(
        (condition) => this.handlerFor(condition) ?? (condition === 'error' && this.options.catch),
      ),
      undone: this.undone,
    };
  }

  handlerFor(condition: Condition): Handler | undefined {
    return handlerOf(this.form, this.options, condition, this.stack.settings.errorDefault);
  }

  /** This block or the nearest around it that matches. */
  nearest(matches: (frame: Frame) => unknown): Frame | undefined {
    if (matches(this)) return this;
    let frame = this.parent;
    while (frame && !matches(frame)) frame = frame.parent;
    return frame;
  }

  openScope(): void {
    this.#openedTransaction = this.stack.scope === undefined;
    this.#within = this.scope = this.stack.openScope();
  }

  atIterationEnd(release: () => void): void {
    (this.#atIterationEnd ??= []).push(release);
  }

  endIteration(): void {
    const releases = this.#atIterationEnd;
    this.#atIterationEnd = undefined;
    if (releases) for (const release of releases) release();
  }

  warn(text: string): void {
    this.stack.warn(text);
  }
}
