/**
 * The fields of a copy that came from getters which only compute from other fields. On an instance,
 * such a getter is readable but not enumerable. The copy must be the same, or a record that is
 * created from it would have an unknown column.
 *
 * `postMessage` carries only enumerable fields. So these are sent as ordinary fields, the message
 * lists them, and the receiver makes them non-enumerable again.
 */
export type DerivedFields = readonly (readonly [owner: object, name: string])[];

const inCopy = new WeakMap<object, DerivedFields>();
const hidden = new WeakMap<object, string[]>();

export function noteDerived(copy: object, derived: DerivedFields): void {
  inCopy.set(copy, derived);
}

/** The list of derived fields that a message must carry along with a result of `copy`. */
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
