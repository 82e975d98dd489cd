import { HoldfastError } from '../errors/holdfast-error.js';
import { messageOf, show } from '../errors/wording.js';
import { hiddenOn, noteDerived } from './derived-fields.js';
import { fieldsOfInstance, hasClass } from './instance-fields.js';
import { LOCAL, type Reading, WHOLE } from './reading.js';

type Fields = Record<string, unknown>;
type Key = string | number;

/** Stored data has no identity, so its objects are remembered only from here on, to end a cycle. */
const REMEMBERED_FROM_DEPTH = 4;
/** Deeper data may be more than `postMessage` can carry, which only a trial shows. */
const SAFE_DEPTH = 200;
/** A getter that makes a new object this many times in a row, as `get negated()` does, never ends. */
const MOST_NESTED_GETTERS = 50;
const LONGEST_PLACE = 12;
const NO_NAMES: readonly string[] = [];

/** Holders of one value, whose own fields are a library's bookkeeping. */
const boxes = {
  __v_isRef: 'a Vue ref. Give its .value',
  isMobXObservableValue: 'a MobX box. Give its .get()',
};

/**
 * The one way in which data passes between an app and the engine. The copy is plain data that
 * `postMessage` can carry, and that later changes to `value` do not reach. Proxies are read through,
 * and what cannot be read faithfully is refused. `what` names the value in that refusal.
 */
export function copy<Value>(
  value: Value,
  what: string,
  reading: Reading = WHOLE,
  code: 'VALIDATION' | 'MISUSE' = 'VALIDATION',
): Value {
  if (isPrimitive(value)) return value;
  for (let leftOut: readonly object[] = []; ;) {
    const copier = new Copier(leftOut, reading === WHOLE ? 0 : REMEMBERED_FROM_DEPTH);
    try {
      return copier.run(value, reading) as Value;
    } catch (thrown) {
      // Starting again leaves no half-made object behind that another part could share.
      const getter = copier.getters.at(-1);
      if (!getter) throw refusal(code, what, copier.path, thrown);
      leftOut = [...leftOut, getter];
    }
  }
}

/** A copy for use in the same thread. What is not plain data is shared, and not refused. */
export const copyLocally = <Value>(value: Value): Value => copy(value, 'A value', LOCAL);

/** Its message completes "… is". */
class Unfit extends Error {}

class Copier {
  /** After a failure, these two say where it was. */
  readonly path: Key[] = [];
  readonly getters: object[] = [];
  #copies: Map<object, unknown> | undefined;
  #derived: [object, string][] | undefined;
  #isDeep = false;

  constructor(
    readonly leftOut: readonly object[],
    readonly rememberedFrom: number,
  ) {}

  run(value: unknown, reading: Reading): unknown {
    const made = this.#copy(value, reading);
    // Chromium gives null, and no error, for data that is some thousand objects deep.
    if (this.#isDeep && !reading.keeps && structuredClone(made) === null)
      throw new Unfit('nested too deeply');
    if (this.#derived) noteDerived(made as object, this.#derived);
    return made;
  }

  #part(key: Key, value: unknown, reading: Reading): unknown {
    if (isPrimitive(value)) return value;
    if (this.path.push(key) > SAFE_DEPTH) this.#isDeep = true;
    const made = this.#copies?.get(value as object) ?? this.#copy(value, below(reading, key));
    this.path.pop();
    return made;
  }

  #start<Made>(value: object, made: Made): Made {
    if (this.path.length >= this.rememberedFrom) (this.#copies ??= new Map()).set(value, made);
    return made;
  }

  #copy(value: unknown, reading: Reading): unknown {
    if (typeof value !== 'object' || value === null) {
      if (reading.keeps) return value;
      throw new Unfit(`a ${typeof value}`);
    }
    if (Array.isArray(value)) return this.#array(value, reading);
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype && prototype !== null) return this.#other(value, reading);

    const made: Fields = this.#start(value, { ...value });
    let count = 0;
    for (const name in made) {
      const part = made[name];
      if (!isPrimitive(part)) made[name] = this.#part(name, part, reading);
      count += 1;
    }
    const hidden = reading === WHOLE && hiddenOn(value);
    for (const name of hidden || NO_NAMES) {
      if (!Object.hasOwn(value, name) || Object.hasOwn(made, name)) continue;
      define(made, name, this.#part(name, (value as Fields)[name], reading));
      (this.#derived ??= []).push([made, name]);
    }
    const all = reading.names && Object.getOwnPropertyNames(value);
    if (all && all.length > count) {
      for (const name of all) {
        if (reading.names.has(name) && !Object.hasOwn(made, name))
          made[name] = this.#part(name, (value as Fields)[name], reading);
      }
    }
    return made;
  }

  #array(array: readonly unknown[], reading: Reading): unknown[] {
    const { length } = array;
    // oxlint-disable-next-line unicorn/no-new-array
    const made = this.#start(array, new Array<unknown>(length));
    for (let at = 0; at < length; at++) {
      const part = array[at];
      if (part !== undefined || at in array) made[at] = this.#part(at, part, reading);
    }
    if (reading !== WHOLE) return made;
    // An array may have fields too, as a match of a regular expression has. They are listed last.
    const names = Object.keys(array);
    const firstField = names.findLastIndex((name) => Object.hasOwn(made, name)) + 1;
    for (const name of names.slice(firstField))
      define(made, name, this.#part(name, Reflect.get(array, name), reading));
    return made;
  }

  #other(value: object, reading: Reading): unknown {
    // A Blob cannot change, and Node 20 would clone a File without its name.
    if (value instanceof Blob) return value;
    if (value instanceof Date) return this.#start(value, new Date(value.getTime()));
    if (value instanceof Uint8Array) return this.#start(value, new Uint8Array(value));

    // MobX's collections are no subclasses, but have the tag.
    const kind = kindOf(value);
    if (value instanceof Map || kind === 'Map') {
      const made = this.#start(value, new Map());
      for (const [key, part] of value as Map<unknown, unknown>)
        made.set(this.#part(made.size, key, reading), this.#part(made.size, part, reading));
      return made;
    }
    if (value instanceof Set || kind === 'Set') {
      const made = this.#start(value, new Set());
      for (const member of value as Set<unknown>) made.add(this.#part(made.size, member, reading));
      return made;
    }
    if (kind === 'Object')
      return reading.keeps === 'instances' ? value : this.#instance(value, reading);
    if (reading.keeps) return value;

    const clone = cloneOrNothing(value);
    if (clone && kindOf(clone) === kind) return this.#start(value, clone);
    // Node clones a URL as an empty object. One that has fields is of an app's class with a tag.
    if (clone && Object.keys(clone).length > 0) return this.#instance(value, reading);
    throw new Unfit(show(value));
  }

  #instance(object: object, reading: Reading): Fields {
    for (const [mark, box] of Object.entries(boxes))
      if ((object as Fields)[mark] === true) throw new Unfit(box);
    const made = this.#start<Fields>(object, {});
    for (const { name, value, optionalGetter, isDerived } of fieldsOfInstance(object, reading)) {
      if (optionalGetter) {
        if (this.leftOut.includes(optionalGetter)) continue;
        const nested = this.getters.filter((it) => it === optionalGetter).length;
        this.getters.push(optionalGetter);
        if (nested > MOST_NESTED_GETTERS && !Object.is(value, (object as Fields)[name]))
          throw new Unfit('endless');
      }
      define(made, name, this.#part(name, value, reading));
      if (isDerived) (this.#derived ??= []).push([made, name]);
      if (optionalGetter) this.getters.pop();
    }
    if (Object.keys(made).length > 0 || !hasClass(object)) return made;
    throw new Unfit(`${show(object)}, from which no field can be read`);
  }
}

function isPrimitive(value: unknown): boolean {
  return typeof value === 'object'
    ? value === null
    : typeof value !== 'function' && typeof value !== 'symbol';
}

const below = (reading: Reading, key: Key): Reading => reading.below?.(key) ?? reading;

const kindOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** An assignment would take `__proto__` for the prototype. */
function define(object: object, name: string, value: unknown): void {
  const descriptor = { value, writable: true, enumerable: true, configurable: true };
  Object.defineProperty(object, name, descriptor);
}

function cloneOrNothing(value: object): object | undefined {
  try {
    return structuredClone(value);
  } catch {
    return undefined;
  }
}

function refusal(
  code: 'VALIDATION' | 'MISUSE',
  what: string,
  path: readonly Key[],
  thrown: unknown,
): HoldfastError {
  const steps = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`));
  const place = steps.slice(0, LONGEST_PLACE).join('') + (steps[LONGEST_PLACE] ? '…' : '');
  const start = `${what} must be plain data, but ${place ? `the value at ${place}` : 'the value'}`;
  if (thrown instanceof Unfit) return new HoldfastError(code, `${start} is ${thrown.message}.`);
  // The stack has overflowed, which each browser reports by an error of its own.
  const tooDeep =
    path.length > SAFE_DEPTH || (thrown instanceof RangeError && /stack/.test(thrown.message));
  const problem = tooDeep ? 'is nested too deeply.' : `cannot be read: ${messageOf(thrown)}`;
  return new HoldfastError(code, `${start} ${problem}`, { cause: thrown });
}
