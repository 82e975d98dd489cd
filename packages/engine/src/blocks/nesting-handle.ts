import type { Variable } from '../api/block-control.js';
import { runUnproxied } from '../data/behind-proxy.js';
import { derivedIn, hideDerived } from '../data/derived-fields.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { misuse } from '../errors/misuse.js';
import { type BlockForm, forms, type Options } from './block-forms.js';
import { checkBlockOptions, LOOP_OPTIONS } from './check-block-options.js';
import { ControlHandle } from './control-handle.js';
import { detach } from './detach.js';
import { ACTIVATION } from './handle-frames.js';
import { planOf, type Routine } from './routine.js';
import { type BlockPlan, runBlock } from './run-block.js';
import type { UndoSite } from './undo-recorder.js';
import { UndoableVariable } from './undoable-variable.js';

const NO_OPTIONS: Options = Object.freeze({});

/** An argument that a procedure can assign to. Its target gets the value only on success. */
export class Output<Value> extends UndoableVariable<Value> {
  constructor(
    site: UndoSite,
    initial: Value,
    readonly writeBack: (value: Value) => unknown,
  ) {
    // The procedure gets a copy. Otherwise a change inside the object would reach the target at
    // once.
    super(site, typeof initial === 'object' ? detach(initial, 'An output parameter') : initial);
    hideDerived(derivedIn(this.snapshot()));
  }
}

/** Parses the arguments `(options?, body)`. */
export function optionsAndBody<Given extends Options>(
  call: string,
  known: readonly string[],
  first: unknown,
  second: unknown,
): { options: Given; body: BlockPlan['body'] } {
  const bare = typeof first === 'function' && second === undefined;
  const options = (bare ? NO_OPTIONS : (first ?? NO_OPTIONS)) as Given;
  const body = bare ? first : second;
  if (typeof body !== 'function') throw misuse.noBody(call);
  if (options !== NO_OPTIONS) checkBlockOptions(options, known, `${call}()`);
  return { options, body: body as BlockPlan['body'] };
}

/** Adds the blocks that need no data to a handle. */
export class NestingHandle extends ControlHandle {
  static {
    runUnproxied(this.prototype);
  }

  do(options: unknown, body?: unknown): Promise<unknown> {
    return this.#nest(forms.do, options, body);
  }

  transaction(options: unknown, body?: unknown): Promise<unknown> {
    return this.#nest(forms.transaction, options, body);
  }

  repeat(options: unknown, body?: unknown): Promise<unknown> {
    return this.#nest(forms.repeat, options, body);
  }

  consume(): void {
    this[ACTIVATION].check('consume');
    const { site } = this[ACTIVATION];
    const trigger = site.nearest(({ kind }) => kind === 'trigger');
    if (!trigger) {
      throw this[ACTIVATION].recordThrown(
        new HoldfastError('MISUSE', 'Only a trigger can consume().'),
      );
    }
    trigger.consumed = true;
  }

  protected outputTo<Value>(variable: Variable<Value>): Variable<Value> {
    if (!(variable instanceof UndoableVariable)) {
      const message =
        'output() takes a variable from variable(), or a record and one of its fields.';
      throw this[ACTIVATION].recordThrown(new HoldfastError('MISUSE', message));
    }
    return new Output(
      this[ACTIVATION].site.stack,
      variable.value,
      (value) => (variable.value = value),
    );
  }

  protected runRoutine(find: () => Routine, args: unknown[]): Promise<unknown> {
    const activation = this[ACTIVATION];
    let succeeded = false;
    const running = activation.block('run', () =>
      runBlock(activation.site.stack, {
        ...planOf(find(), args, false),
        succeeded: () => (succeeded = true),
      }),
    );
    const outputs = args.filter((arg) => arg instanceof Output);
    if (outputs.length === 0) return running;
    const writeBack = async (result: unknown): Promise<unknown> => {
      if (succeeded) for (const output of outputs) await output.writeBack(output.snapshot());
      return result;
    };
    return activation.watch('run', running.then(writeBack));
  }

  #nest(form: BlockForm, first: unknown, second: unknown): Promise<unknown> {
    const activation = this[ACTIVATION];
    return activation.block(form.kind, () => {
      const { options, body } = optionsAndBody(form.kind, LOOP_OPTIONS, first, second);
      return runBlock(activation.site.stack, { form, options, body });
    });
  }
}
