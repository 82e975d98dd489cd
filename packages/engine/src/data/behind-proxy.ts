const SELF = Symbol('self');

type Method = (...args: unknown[]) => unknown;

/**
 * The base class of a handle with `#private` members. Those cannot be reached through a proxy such
 * as Vue's, so each subclass passes its prototype to `runUnproxied`.
 */
export class Proxyable {
  // This is a function because a reactive proxy would wrap an object. It is assigned in the
  // constructor because a class field with a computed name is slow to define.
  declare readonly [SELF]: () => this;

  constructor() {
    this[SELF] = () => this;
  }
}

/** The handle behind any proxies. Anything else is returned as it is. */
export function unproxied<Value>(value: Value): Value {
  return value instanceof Proxyable ? value[SELF]() : value;
}

/** Makes the methods and accessors of a prototype run on the handle itself. */
export function runUnproxied(prototype: Proxyable): void {
  for (const key of Reflect.ownKeys(prototype)) {
    if (key === 'constructor') continue;
    const descriptor = Object.getOwnPropertyDescriptor(prototype, key)!;
    for (const role of ['value', 'get', 'set'] as const) {
      const method = Reflect.get(descriptor, role) as Method | undefined;
      if (!method) continue;
      Object.defineProperty(prototype, key, {
        [role](this: Proxyable, ...args: unknown[]): unknown {
          return method.apply(this[SELF](), args);
        },
      });
    }
  }
}
