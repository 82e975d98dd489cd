import type { Choice } from '../../../engine/src/index.js';
import { sameData, type StoredCollision } from '../../../engine/src/internal.js';
import type { WireCollision, WireResolution } from './messages.js';
import { checkedValue, valueFromWire, valueToWire } from './wire-edits.js';

type Subject = Pick<WireCollision, 'kind' | 'table' | 'key' | 'field'>;

/**
 * Identifies a collision. A resolution from a device is untrusted, so any object in it is replaced
 * by null and matches nothing.
 */
const subjectOf = ({ kind, table, key, field }: Subject): string =>
  JSON.stringify([kind, table, key, field].map((it) => (typeof it === 'object' ? null : it)));

/** The choices that a user has made for the collisions of one transaction. */
export class Resolutions {
  readonly #bySubject = new Map<string, WireResolution[]>();

  constructor(resolutions: readonly WireResolution[] = []) {
    for (const resolution of resolutions) {
      const subject = subjectOf(resolution);
      const earlier = this.#bySubject.get(subject);
      if (earlier) earlier.push(resolution);
      else this.#bySubject.set(subject, [resolution]);
    }
  }

  /** A choice counts only while the other side has the value that the user saw. */
  choiceFor(collision: StoredCollision): Choice | undefined {
    const { table, field } = collision;
    const wire = collisionToWire(collision);
    const choice = this.#bySubject
      .get(subjectOf(wire))
      ?.findLast(({ theirs }) => sameData(wire.theirs, theirs))?.choice;
    if (typeof choice !== 'object') return choice;
    const stored = checkedValue(table, field, valueFromWire(choice.value));
    return { value: table.decodeValue(table.column(field), stored) };
  }
}

export function collisionToWire({
  kind,
  table,
  key,
  field,
  base,
  mine,
  theirs,
  pastChange,
}: StoredCollision): WireCollision {
  const wire = (value: StoredCollision['base']): WireCollision['base'] =>
    value === undefined || typeof value === 'boolean' ? value : valueToWire(value);
  return {
    kind,
    table: table.name,
    key: key!,
    field,
    base: wire(base),
    mine: wire(mine),
    theirs: wire(theirs),
    user: pastChange?.user,
    time: pastChange?.time,
  };
}
