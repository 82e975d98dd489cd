import type { Reading } from './reading.js';

export interface Field {
  readonly name: string;
  readonly value: unknown;
  /** Present if the object is complete without this field, so that it may be left out. */
  readonly optionalGetter?: object;
  /** It adds nothing to the object's other fields. */
  readonly isDerived?: boolean;
}

interface Property extends PropertyDescriptor {
  readonly name: string;
  readonly own: boolean;
}

/** The fields of an object that is more than a literal: a class instance, or one that inherits. */
export function fieldsOfInstance(object: object, reading: Reading): Field[] {
  const { names, getters } = reading;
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
      // A getter that throws derives something that this instance does not have.
    }
  }
  return fields;
}

/** Whether an object was made by a class, which may hold state where nothing can read it. */
export function hasClass(object: object): boolean {
  return layersOf(object).some((layer) => layer !== object && Object.hasOwn(layer, 'constructor'));
}

/** The object and its prototypes, without the `Object.prototype` of this realm or another. */
function layersOf(object: object): object[] {
  const layers: object[] = [];
  for (let layer: object | null = object; layer;) {
    const next = Object.getPrototypeOf(layer) as object | null;
    if (next || !Object.hasOwn(layer, 'isPrototypeOf')) layers.push(layer);
    layer = next;
  }
  return layers;
}

function propertiesOf(object: object): Iterable<Property> {
  const properties = new Map<string, Property>();
  for (const layer of layersOf(object)) {
    for (const name of Object.getOwnPropertyNames(layer)) {
      if (properties.has(name)) continue;
      const descriptor = Object.getOwnPropertyDescriptor(layer, name);
      properties.set(name, { ...descriptor, name, own: layer === object });
    }
  }
  return properties.values();
}

/** A getter that only derives also works on a twin that has nothing but the public fields. */
function readsPrivateState(object: object, get: () => unknown): boolean {
  const twin = Object.create(Object.getPrototypeOf(object) as object | null) as object;
  try {
    for (const [name, value] of Object.entries(object))
      Object.defineProperty(twin, name, { value, writable: true, enumerable: true });
    return get.call(twin) === undefined && get.call(object) !== undefined;
  } catch {
    return true;
  }
}
