import { HoldfastError } from '../errors/holdfast-error.js';
import { choices, show } from '../errors/wording.js';
import { forms, type Options } from './block-forms.js';
import { BLOCK_OPTIONS, checkBlockOptions } from './check-block-options.js';
import type { BlockPlan } from './run-block.js';

/** A procedure or function in one shape, however it was written. */
export interface Routine {
  readonly name: string | undefined;
  readonly options: Options & { readonly kind?: string; readonly rerun?: boolean };
  readonly body: (handle: never, ...args: unknown[]) => unknown;
  /** The text of a named procedure's body. */
  readonly code?: string;
}

const ROUTINE_OPTIONS = [...BLOCK_OPTIONS, 'kind', 'rerun'];

export function routineOf(given: unknown, name?: string): Routine {
  const { options, body } = (
    typeof given === 'function' ? { options: {}, body: given } : (given ?? {})
  ) as Routine;
  if (typeof body !== 'function') {
    const message = `${name ?? show(given)} is no procedure. Give a function, or the result of procedure().`;
    throw new HoldfastError('MISUSE', message);
  }
  checkBlockOptions(options, ROUTINE_OPTIONS, 'procedure()');
  if (options.kind !== undefined && options.kind !== 'procedure' && options.kind !== 'function') {
    throw new HoldfastError('MISUSE', `The kind of a procedure is 'procedure' or 'function'.`);
  }
  return { name: name ?? (body.name || undefined), options, body };
}

/** An app's procedures by name. */
export class Routines {
  readonly #byName = new Map<string, Routine>();

  constructor(procedures: object) {
    for (const [name, given] of Object.entries(procedures)) {
      if (name === 'then') {
        throw new HoldfastError(
          'MISUSE',
          'No procedure can be called "then": db.call would pass for a promise.',
        );
      }
      const routine = routineOf(given, name);
      // A procedure that is written as a method may call the others through `this`.
      this.#byName.set(name, {
        ...routine,
        code: String(routine.body),
        body: routine.body.bind(procedures),
      });
    }
  }

  get names(): string[] {
    return [...this.#byName.keys()];
  }

  named(name: string): Routine {
    const routine = this.#byName.get(name);
    if (routine) return routine;
    throw new HoldfastError(
      'UNKNOWN_PROCEDURE',
      `There is no procedure ${show(name)}. ${choices(this.names)}`,
    );
  }
}

/** `outermost` means that a page called the routine. It is then a full transaction by default. */
export function planOf(
  { name, options, body }: Routine,
  args: unknown[],
  outermost: boolean,
): BlockPlan {
  const isFunction = options.kind === 'function';
  const form = outermost
    ? forms[isFunction ? 'functionCall' : 'call']
    : forms[isFunction ? 'function' : 'procedure'];
  return { form, options, label: name, body: (handle) => body(handle, ...args) };
}
