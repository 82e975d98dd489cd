import { sameData } from '../../../engine/src/internal.js';
import type { Outgoing } from '../ledger/outgoing.js';
import type { WireCollision, WireEdit, WireValue } from '../protocol/messages.js';

/** What a run does to one field of a record that was there before it, all told. */
export interface FieldWrite extends Pick<WireEdit, 'table' | 'key'> {
  readonly field: string;
  readonly base: WireValue;
  readonly value: WireValue;
}

export const nameOfField = ({
  table,
  key,
  field,
}: Pick<FieldWrite, 'table' | 'key' | 'field'>): string => JSON.stringify([table, key, field]);

/** The fields that edits set, by `nameOfField`. An increment overwrites nothing, and is left out. */
export function fieldWritesOf(edits: readonly WireEdit[]): Map<string, FieldWrite> {
  const writes = new Map<string, FieldWrite>();
  const created = new Set<string>();
  for (const { op, table, key, base, values, increments = {} } of edits) {
    const record = JSON.stringify([table, key]);
    if (op === 'create') created.add(record);
    if (op !== 'set' || created.has(record)) continue;
    for (const [field, value] of Object.entries(values)) {
      if (Object.hasOwn(increments, field)) continue;
      const name = nameOfField({ table, key, field });
      writes.set(name, {
        table,
        key,
        field,
        base: writes.has(name) ? writes.get(name)!.base : base[field]!,
        value,
      });
    }
  }
  return writes;
}

/**
 * Sorts out the fields in which a later run replaces a value that the earlier one had not seen. If
 * both runs set the same value, the call did not work it out from the old one, so it would silently
 * undo another's write. That is a collision. `isOwn` tells whether a field owes its value to nobody but this device.
 */
export function overwritesOf(
  earlier: Outgoing,
  later: readonly WireEdit[],
  isOwn: (name: string, value: WireValue) => boolean,
): { collisions: WireCollision[]; overwritten: FieldWrite[] } {
  const before = fieldWritesOf(earlier.edits);
  for (const kept of earlier.call?.kept ?? [])
    if (!before.has(nameOfField(kept)))
      before.set(nameOfField(kept), { ...kept, base: kept.value });
  const collisions: WireCollision[] = [];
  const overwritten: FieldWrite[] = [];
  for (const [name, write] of fieldWritesOf(later)) {
    const first = before.get(name);
    const { table, key, field, base, value } = write;
    if (isOwn(name, base) || sameData(base, value) || sameData(first?.base, base)) continue;
    if (!first || !sameData(first.value, value)) overwritten.push(write);
    else
      collisions.push({
        kind: 'field',
        table,
        key,
        field,
        base: first.base,
        mine: value,
        theirs: base,
      });
  }
  return { collisions, overwritten };
}
