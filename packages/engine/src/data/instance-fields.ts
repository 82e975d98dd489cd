import type { CopyRules } from './copy-rules.js';

export interface Field {
  readonly name: string;
  readonly value: unknown;
  /** The getter, if the object is complete without this field and the copy may leave it out. */
  readonly optionalGetter?: object;
  /** The value is computed from the object's other fields. */
  readonly isDerived?: boolean;
}

interface Property extends PropertyDescriptor {
  readonly name: string;
  readonly own: boolean;
}

/** The fields of a class instance, or of any other object that is not a plain literal. */
export function fieldsOfInstance(object: object, rules: CopyRules): Field[] {
  const { names, getters } = rules;
  const source = object as Record<string, unknown>;
  const fields: Field[] = [];
  const unnamedGetters: Property[] = [];

  for (const property of propertiesOf(object)) {
    const { name, own, enumerable, get } = property;
    if (!own && typeof property.value === 'function') continue;
    if (names?.has(name)) {
      fields.push({ name, value: source[name] });
    } else if (enumerable && (own || getters !== 'none')) {
      const value = source[name];
      // An arrow function or a bound action is a method, though the instance owns it.
      if (typeof value !== 'function') fields.push({ name, value });
    } else if (get && getters !== 'none') {
      unnamedGetters.push(property);
    }
  }

  const hasFields = fields.length > 0;
  const takesAll = getters === 'all' || (getters === 'state' && !hasFields);
  for (const { name, own, get, set } of unnamedGetters) {
    // MobX puts its computed values on the instance, hidden, and with a setter.
    const isState = !own && readsPrivateState(object, get!);
    const isSettable = isState && set !== undefined;
    if (!(takesAll || isSettable || (isState && getters === 'state'))) continue;
    try {
      const value = source[name];
      if (typeof value === 'function') continue;
      const isDerived = hasFields && !isState;
      fields.push(isSettable ? { name, value } : { name, value, optionalGetter: get, isDerived });
    } catch {
      // A getter that throws has no value for this instance, so it is left out.
    }
  }
  return fields;
}

/** Whether an object was made by a class. If so, it may have private state that cannot be read. */
export function hasClass(object: object): boolean {
  return prototypeChainOf(object).some(
    (link) => link !== object && Object.hasOwn(link, 'constructor'),
  );
}

/** The object and its prototypes, without the `Object.prototype` of this realm or another. */
function prototypeChainOf(object: object): object[] {
  const chain: object[] = [];
  for (let link: object | null = object; link;) {
    const next = Object.getPrototypeOf(link) as object | null;
    if (next || !Object.hasOwn(link, 'isPrototypeOf')) chain.push(link);
    link = next;
  }
  return chain;
}

function propertiesOf(object: object): Iterable<Property> {
  const properties = new Map<string, Property>();
  for (const link of prototypeChainOf(object)) {
    for (const name of Object.getOwnPropertyNames(link)) {
      if (properties.has(name)) continue;
      const descriptor = Object.getOwnPropertyDescriptor(link, name);
      properties.set(name, { ...descriptor, name, own: link === object });
    }
  }
  return properties.values();
}

/**
 * Tries the getter on a stand-in that has only the public fields. If it throws there, or loses its
 * value, it depends on private state.
 */
function readsPrivateState(object: object, get: () => unknown): boolean {
  const standIn = Object.create(Object.getPrototypeOf(object) as object | null) as object;
  try {
    for (const [name, value] of Object.entries(object))
      Object.defineProperty(standIn, name, { value, writable: true, enumerable: true });
    return get.call(standIn) === undefined && get.call(object) !== undefined;
  } catch {
    return true;
  }
}
