/**
 * A getter that only derives from an instance's fields can be read, but is not listed among them.
 * Its value is the same in a copy, or a record made from that copy would have a column too many.
 * `postMessage` carries only what is listed, so a message names these fields, and its receiver hides them.
 */
export type DerivedFields = readonly (readonly [owner: object, name: string])[];

const inCopy = new WeakMap<object, DerivedFields>();
const hidden = new WeakMap<object, string[]>();

export function noteDerived(copy: object, derived: DerivedFields): void {
  inCopy.set(copy, derived);
}

/** What a message needs beside a value that `copy` has made. */
export function derivedIn(copy: unknown): { derived?: DerivedFields } | undefined {
  const derived = inCopy.get(copy as object);
  return derived && { derived };
}

export function hideDerived({ derived = [] }: { readonly derived?: DerivedFields } = {}): void {
  for (const [owner, name] of derived) {
    Object.defineProperty(owner, name, { enumerable: false });
    hidden.set(owner, [...(hidden.get(owner) ?? []), name]);
  }
}

/** The fields that were hidden on an object, so that a further copy can keep them. */
export const hiddenOn = (owner: object): readonly string[] | undefined => hidden.get(owner);
