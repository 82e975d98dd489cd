import { HoldfastError } from '../errors/holdfast-error.js';
import { messageOf, show } from '../errors/wording.js';
import { ALL_FIELDS, type CopyRules, LOCAL } from './copy-rules.js';
import { hiddenOn, noteDerived } from './derived-fields.js';
import { fieldsOfInstance, hasClass } from './instance-fields.js';

type Fields = Record<string, unknown>;
type Key = string | number;

/**
 * Stored data need not keep shared references, so copies are remembered only from this depth on.
 * That is enough to end a cycle.
 */
const REMEMBERED_FROM_DEPTH = 4;
/** Data deeper than this may be too deep for `postMessage`, so it is test-cloned first. */
const SAFE_DEPTH = 200;
/**
 * A getter that returns a new instance, such as `get negated()`, counts as endless at this depth.
 */
const MAX_NESTED_GETTERS = 50;
const MAX_PATH_STEPS = 12;
const NO_NAMES: readonly string[] = [];

/**
 * Objects that wrap one value, by the flag that identifies them. Their own fields are a library's
 * internals, so they are refused.
 */
const wrappers = {
  __v_isRef: 'a Vue ref. Give its .value',
  isMobXObservableValue: 'a MobX box. Give its .get()',
};

/**
 * Copies data that passes between an app and the engine. The copy is plain data that `postMessage`
 * can carry, and later changes to `value` do not affect it. Proxies are read through. A value that
 * cannot be read faithfully is refused, with an error that calls it `what`.
 */
export function copy<Value>(
  value: Value,
  what: string,
  rules: CopyRules = ALL_FIELDS,
  code: 'VALIDATION' | 'MISUSE' = 'VALIDATION',
): Value {
  if (isPrimitive(value)) return value;
  let leftOut: readonly object[] = [];
  for (;;) {
    const copier = new Copier(leftOut, rules === ALL_FIELDS ? 0 : REMEMBERED_FROM_DEPTH);
    try {
      return copier.run(value, rules) as Value;
    } catch (thrown) {
      // If the failure was inside an optional getter, the copy starts again without that getter.
      // Carrying on instead could leave a half-made object that another part shares.
      const getter = copier.getters.at(-1);
      if (!getter) throw copyError(code, what, copier.path, thrown);
      leftOut = [...leftOut, getter];
    }
  }
}

/** A copy for use in the same thread. What is not plain data is shared, and not refused. */
export const copyLocally = <Value>(value: Value): Value => copy(value, 'A value', LOCAL);

/** Its message completes the sentence "The value is …". */
class NotCopyable extends Error {}

class Copier {
  /** After a failure, `path` and `getters` show where in the value it happened. */
  readonly path: Key[] = [];
  readonly getters: object[] = [];
  #copies: Map<object, unknown> | undefined;
  #derived: [object, string][] | undefined;
  #isDeep = false;

  constructor(
    readonly leftOut: readonly object[],
    readonly rememberedFrom: number,
  ) {}

  run(value: unknown, rules: CopyRules): unknown {
    const made = this.#copy(value, rules);
    // For data that is a few thousand levels deep, Chromium returns null and throws no error.
    if (this.#isDeep && !rules.keeps && structuredClone(made) === null)
      throw new NotCopyable('nested too deeply');
    if (this.#derived) noteDerived(made as object, this.#derived);
    return made;
  }

  #copyPart(key: Key, value: unknown, rules: CopyRules): unknown {
    if (isPrimitive(value)) return value;
    this.path.push(key);
    if (this.path.length > SAFE_DEPTH) this.#isDeep = true;
    const made = this.#copies?.get(value as object) ?? this.#copy(value, below(rules, key));
    this.path.pop();
    return made;
  }

  #remember<Made>(value: object, made: Made): Made {
    if (this.path.length >= this.rememberedFrom) (this.#copies ??= new Map()).set(value, made);
    return made;
  }

  #copy(value: unknown, rules: CopyRules): unknown {
    if (typeof value !== 'object' || value === null) {
      if (rules.keeps) return value;
      throw new NotCopyable(`a ${typeof value}`);
    }
    if (Array.isArray(value)) return this.#copyArray(value, rules);
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype && prototype !== null) return this.#copyOther(value, rules);

    const made: Fields = this.#remember(value, { ...value });
    let count = 0;
    for (const name in made) {
      const part = made[name];
      if (!isPrimitive(part)) made[name] = this.#copyPart(name, part, rules);
      count += 1;
    }
    const hidden = rules === ALL_FIELDS && hiddenOn(value);
    for (const name of hidden || NO_NAMES) {
      if (!Object.hasOwn(value, name) || Object.hasOwn(made, name)) continue;
      define(made, name, this.#copyPart(name, (value as Fields)[name], rules));
      (this.#derived ??= []).push([made, name]);
    }
    const all = rules.names && Object.getOwnPropertyNames(value);
    if (all && all.length > count) {
      for (const name of all) {
        if (rules.names.has(name) && !Object.hasOwn(made, name))
          made[name] = this.#copyPart(name, (value as Fields)[name], rules);
      }
    }
    return made;
  }

  #copyArray(array: readonly unknown[], rules: CopyRules): unknown[] {
    const { length } = array;
    // oxlint-disable-next-line unicorn/no-new-array
    const made = this.#remember(array, new Array<unknown>(length));
    for (let at = 0; at < length; at++) {
      const part = array[at];
      if (part !== undefined || at in array) made[at] = this.#copyPart(at, part, rules);
    }
    if (rules !== ALL_FIELDS) return made;
    // An array may have fields too, as a match of a regular expression has. They are listed last.
    const names = Object.keys(array);
    const firstField = names.findLastIndex((name) => Object.hasOwn(made, name)) + 1;
    for (const name of names.slice(firstField))
      define(made, name, this.#copyPart(name, Reflect.get(array, name), rules));
    return made;
  }

  #copyOther(value: object, rules: CopyRules): unknown {
    // A Blob cannot change, and Node 20 would clone a File without its name.
    if (value instanceof Blob) return value;
    if (value instanceof Date) return this.#remember(value, new Date(value.getTime()));
    if (value instanceof Uint8Array) return this.#remember(value, new Uint8Array(value));

    // MobX's collections do not extend Map or Set, but they have the same `Symbol.toStringTag`.
    const kind = kindOf(value);
    if (value instanceof Map || kind === 'Map') {
      const made = this.#remember(value, new Map());
      for (const [key, part] of value as Map<unknown, unknown>)
        made.set(this.#copyPart(made.size, key, rules), this.#copyPart(made.size, part, rules));
      return made;
    }
    if (value instanceof Set || kind === 'Set') {
      const made = this.#remember(value, new Set());
      for (const member of value as Set<unknown>)
        made.add(this.#copyPart(made.size, member, rules));
      return made;
    }
    if (kind === 'Object')
      return rules.keeps === 'instances' ? value : this.#copyInstance(value, rules);
    if (rules.keeps) return value;

    const clone = tryClone(value);
    if (clone && kindOf(clone) === kind) return this.#remember(value, clone);
    // Node clones a URL as an empty object. A clone that has fields comes from an app's class with
    // its own `Symbol.toStringTag`.
    if (clone && Object.keys(clone).length > 0) return this.#copyInstance(value, rules);
    throw new NotCopyable(show(value));
  }

  #copyInstance(object: object, rules: CopyRules): Fields {
    for (const [flag, wrapper] of Object.entries(wrappers))
      if ((object as Fields)[flag] === true) throw new NotCopyable(wrapper);
    const made = this.#remember<Fields>(object, {});
    for (const { name, value, optionalGetter, isDerived } of fieldsOfInstance(object, rules)) {
      if (optionalGetter) {
        if (this.leftOut.includes(optionalGetter)) continue;
        const nested = this.getters.filter((it) => it === optionalGetter).length;
        this.getters.push(optionalGetter);
        if (nested > MAX_NESTED_GETTERS && !Object.is(value, (object as Fields)[name]))
          throw new NotCopyable('endless');
      }
      define(made, name, this.#copyPart(name, value, rules));
      if (isDerived) (this.#derived ??= []).push([made, name]);
      if (optionalGetter) this.getters.pop();
    }
    if (Object.keys(made).length > 0 || !hasClass(object)) return made;
    throw new NotCopyable(`${show(object)}, from which no field can be read`);
  }
}

function isPrimitive(value: unknown): boolean {
  return typeof value === 'object'
    ? value === null
    : typeof value !== 'function' && typeof value !== 'symbol';
}

const below = (rules: CopyRules, key: Key): CopyRules => rules.below?.(key) ?? rules;

const kindOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** A plain assignment to `__proto__` would set the prototype instead of a field. */
function define(object: object, name: string, value: unknown): void {
  const descriptor = { value, writable: true, enumerable: true, configurable: true };
  Object.defineProperty(object, name, descriptor);
}

function tryClone(value: object): object | undefined {
  try {
    return structuredClone(value);
  } catch {
    return undefined;
  }
}

function copyError(
  code: 'VALIDATION' | 'MISUSE',
  what: string,
  path: readonly Key[],
  thrown: unknown,
): HoldfastError {
  const steps = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`));
  const location = steps.slice(0, MAX_PATH_STEPS).join('') + (steps[MAX_PATH_STEPS] ? '…' : '');
  const start = `${what} must be plain data, but ${location ? `the value at ${location}` : 'the value'}`;
  if (thrown instanceof NotCopyable)
    return new HoldfastError(code, `${start} is ${thrown.message}.`);
  // Each browser reports a stack overflow with a different error, so the depth is checked as well.
  const tooDeep =
    path.length > SAFE_DEPTH || (thrown instanceof RangeError && /stack/.test(thrown.message));
  const problem = tooDeep ? 'is nested too deeply.' : `cannot be read: ${messageOf(thrown)}`;
  return new HoldfastError(code, `${start} ${problem}`, { cause: thrown });
}
