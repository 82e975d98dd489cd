import { type BusChange, HoldfastError } from '../../../engine/src/index.js';
import {
  collisionOf,
  type ResolveOptions,
  type SchemaModel,
  show,
  type StoredCollision,
  Verdicts,
} from '../../../engine/src/internal.js';
import type { HeldTransaction, LocalTransaction } from '../api/sync.js';
import type { WireCollision, WireEdit, WireResolution, WireValues } from '../protocol/messages.js';
import { valueFromWire, valueToWire } from '../protocol/wire-edits.js';
import type { Ledger } from './ledger.js';
import { idAfter, type Outgoing } from './outgoing.js';

/** Held transactions as the app sees them, and what becomes of its choices. */

export function listHeld(model: SchemaModel, ledger: Ledger): HeldTransaction[] {
  const describe = ({ id, name, description, time, edits }: Outgoing): LocalTransaction => ({
    id,
    name,
    description,
    time: new Date(time),
    changes: edits.map((edit) => shownChange(model, edit)),
  });
  return [...ledger.transactions].flatMap((transaction) => {
    if (!transaction.verdict) return [];
    const { code, message, table, field } = transaction.verdict.refusal;
    return {
      ...describe(transaction),
      problem: { code, message, table, field },
      collisions: clashesOf(model, transaction).map(([, clash]) => collisionOf(clash)),
      dependants: ledger.withDependants([transaction]).slice(1).map(describe),
    };
  });
}

export function findHeld(ledger: Ledger, id: unknown): Outgoing {
  const held = [...ledger.transactions].find((it) => it.verdict && it.id === id);
  if (held) return held;
  const message = `No held transaction has the id ${show(id)}. Another tab may have dealt with it.`;
  throw new HoldfastError('NOT_FOUND', message, { id });
}

/** The transaction as it is to be sent again. A choice counts only for a collision that the user has seen. */
export function resolved(
  model: SchemaModel,
  held: Outgoing,
  choices: ResolveOptions['resolve'],
): Outgoing {
  const verdicts = new Verdicts(choices);
  const resolutions = (choices === undefined ? [] : clashesOf(model, held)).map(
    ([{ kind, table, key, field, theirs }, clash]): WireResolution => {
      const choice = verdicts.on(clash);
      const about = { kind, table, key, field, theirs };
      if (typeof choice === 'string') return { ...about, choice };
      const value = valueToWire(clash.table.encode(clash.table.column(field), choice.value));
      return { ...about, choice: { value } };
    },
  );
  verdicts.throwIfOpen();
  return {
    ...held,
    id: held.verdict!.unread ? held.id : idAfter(held.id),
    resolutions: [...(held.resolutions ?? []), ...resolutions],
    verdict: undefined,
  };
}

/** Those from before a migration may name what is gone. The hub names them anew at the next try. */
function clashesOf(model: SchemaModel, { verdict }: Outgoing): [WireCollision, StoredCollision][] {
  return (verdict?.clashes ?? []).flatMap((wire): [WireCollision, StoredCollision][] => {
    const { kind, key, field, user, time } = wire;
    try {
      const [base, mine, theirs] = [wire.base, wire.mine, wire.theirs].map((value) =>
        value === undefined || typeof value === 'boolean' ? value : valueFromWire(value),
      );
      const trace = time === undefined ? undefined : { user, time };
      const clash = { kind, table: model.table(wire.table), key, field, base, mine, theirs, trace };
      collisionOf(clash);
      return [[wire, clash]];
    } catch {
      return [];
    }
  });
}

/** A value that the present schema cannot read is shown as it was stored. */
function shownChange(model: SchemaModel, { op, table, key, base, values }: WireEdit): BusChange {
  const readOr = (stored: unknown, read: () => unknown): unknown => {
    try {
      return read();
    } catch {
      return stored;
    }
  };
  const decoded = (wire: WireValues): object =>
    Object.fromEntries(
      Object.entries(wire).map(([field, value]) => {
        const stored = valueFromWire(value);
        const type = model.findTable(table)!;
        return [field, readOr(stored, () => type.decodeValue(type.column(field), stored))];
      }),
    );
  return {
    op,
    table,
    id: readOr(key, () => model.table(table).idOf(key)),
    ...(op !== 'create' && { old: decoded(base) }),
    ...(op !== 'delete' && { new: decoded(values) }),
  } as BusChange;
}
