import { isPlainObject } from '../errors/plain-object.js';
import type { Scope, UndoableState } from './scope.js';

/** The part of the block stack that undoable variables need. */
export interface UndoSite {
  readonly scope: Scope | undefined;
  readonly scopesOpened: number;
  /** One proxy for each object, whichever variable it is reached through. */
  proxies: WeakMap<object, object> | undefined;
}

const ABSENT = Symbol('absent');
const TARGET = Symbol('target');

/** One place in a container that can be read, written and emptied. */
interface Accessor<Container> {
  read(container: Container, key: unknown): unknown;
  write(container: Container, key: unknown, value: unknown): void;
}

const property: Accessor<object> = {
  read: (object, key) =>
    Object.hasOwn(object, key as PropertyKey) ? Reflect.get(object, key as PropertyKey) : ABSENT,
  write: (object, key, value) =>
    value === ABSENT
      ? Reflect.deleteProperty(object, key as PropertyKey)
      : Reflect.set(object, key as PropertyKey, value),
};
const mapEntry: Accessor<Map<unknown, unknown>> = {
  read: (map, key) => (map.has(key) ? map.get(key) : ABSENT),
  write: (map, key, value) => (value === ABSENT ? map.delete(key) : map.set(key, value)),
};
const setMember: Accessor<Set<unknown>> = {
  read: (set, member) => set.has(member),
  write: (set, member, present) => (present ? set.add(member) : set.delete(member)),
};
const instant: Accessor<Date> = {
  read: (date) => date.getTime(),
  write: (date, _, time) => date.setTime(time as number),
};

/** The object behind one of a variable's proxies. Anything else is returned as it is. */
export function untracked<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  return (value as { [TARGET]?: Value })[TARGET] ?? value;
}

/**
 * Hands out proxies that record each change as it is made, one property or entry at a time. That is
 * why pushing onto a long array in every iteration of a loop does not copy the array each time.
 */
export class UndoRecorder {
  constructor(
    readonly site: UndoSite,
    readonly createdAtSerial: number,
  ) {}

  watch<Value>(given: Value): Value {
    const value = untracked(given);
    if (typeof value !== 'object' || value === null) return value;
    const proxies = (this.site.proxies ??= new WeakMap());
    let proxy = proxies.get(value);
    if (!proxy) {
      const handler = this.#handlerFor(value);
      if (!handler) return value;
      proxy = new Proxy(value, handler);
      proxies.set(value, proxy);
    }
    return proxy as Value;
  }

  #handlerFor(value: object): ProxyHandler<object> | undefined {
    if (value instanceof Map || value instanceof Set) return this.#collectionHandler(value);
    if (value instanceof Date) {
      const before = this.#recorder(value, instant);
      return methodHandler((name, call, args) => {
        if (name.startsWith('set')) before(0);
        return call(args);
      });
    }
    const isData = Array.isArray(value) || isPlainObject(value);
    return isData && !isReadOnly(value) ? this.#propertyHandler(value) : undefined;
  }

  /** The function to call before a place in `container` changes. */
  #recorder<Container>(container: Container, access: Accessor<Container>): (key: unknown) => void {
    let places: Map<unknown, UndoableState> | undefined;
    return (key) => {
      const { scope } = this.site;
      if (!scope) return;
      places ??= new Map();
      let place = places.get(key);
      if (!place) {
        place = {
          createdAtSerial: this.createdAtSerial,
          snapshot: () => access.read(container, key),
          restore: (value) => access.write(container, key, value),
        };
        places.set(key, place);
      }
      scope.remember(place);
    };
  }

  #propertyHandler(object: object): ProxyHandler<object> {
    const before = this.#recorder(object, property);
    const beforeWrite = (key: PropertyKey, value: unknown): void => {
      if (Array.isArray(object)) {
        before('length');
        if (key === 'length')
          for (let at = Number(value); at < object.length; at++) before(`${at}`);
      }
      before(key);
    };
    return {
      get: (target, key) => {
        if (key === TARGET) return target;
        const value: unknown = Reflect.get(target, key);
        return Object.hasOwn(target, key) ? this.watch(value) : value;
      },
      set: (target, key, value) => {
        beforeWrite(key, value);
        return Reflect.set(target, key, untracked(value));
      },
      defineProperty: (target, key, descriptor) => {
        beforeWrite(key, descriptor.value);
        return Reflect.defineProperty(target, key, descriptor);
      },
      deleteProperty: (target, key) => {
        before(key);
        return Reflect.deleteProperty(target, key);
      },
    };
  }

  #collectionHandler(collection: Map<unknown, unknown> | Set<unknown>): ProxyHandler<object> {
    const before =
      collection instanceof Map
        ? this.#recorder(collection, mapEntry)
        : this.#recorder(collection, setMember);
    const watch = <Value>(value: Value): Value => this.watch(value);
    function* watchAll(items: Iterable<unknown>, pairs: boolean): Generator {
      for (const item of items) yield pairs ? (item as unknown[]).map(watch) : watch(item);
    }
    return methodHandler((name, call, given) => {
      const args = given.map(untracked);
      if (name === 'clear') for (const key of collection.keys()) before(key);
      if (/^(set|add|delete|getOrInsert)/.test(name)) before(args[0]);
      if (name === 'forEach') {
        const [visit, self] = args as [(...parts: unknown[]) => void, unknown];
        return call([(...parts: unknown[]) => visit.apply(self, parts.map(watch))]);
      }
      const result = call(args);
      if (!['entries', 'keys', 'values'].includes(name)) return watch(result);
      return watchAll(result as Iterable<unknown>, name === 'entries');
    });
  }
}

/**
 * Frozen data has nothing to undo. Nor has a record, whose fields are read-only, and a proxy would
 * change its identity.
 */
function isReadOnly(object: object): boolean {
  if (Object.isFrozen(object)) return true;
  if (Array.isArray(object)) return false;
  let empty = true;
  for (const name in object) {
    if (Object.getOwnPropertyDescriptor(object, name)?.writable) return false;
    empty = false;
  }
  return !empty;
}

/** For built-in classes, whose methods work only on the real object. */
function methodHandler(
  intercept: (name: string, call: (args: unknown[]) => unknown, args: unknown[]) => unknown,
): ProxyHandler<object> {
  return {
    get: (target, key) => {
      if (key === TARGET) return target;
      const member: unknown = Reflect.get(target, key);
      if (typeof member !== 'function' || key === 'constructor') return member;
      const call = (args: unknown[]): unknown => Reflect.apply(member, target, args);
      return (...args: unknown[]) => intercept(member.name, call, args);
    },
  };
}
