import { type BusChange, HoldfastError } from '../../../engine/src/index.js';
import {
  collisionOf,
  type ResolveOptions,
  type SchemaModel,
  show,
  type StoredCollision,
  UserChoices,
} from '../../../engine/src/internal.js';
import type { HeldTransaction, LocalTransaction } from '../api/sync.js';
import type { WireCollision, WireEdit, WireResolution, WireValues } from '../protocol/messages.js';
import { valueFromWire, valueToWire } from '../protocol/wire-edits.js';
import type { Ledger } from './ledger.js';
import { nextIdOf, type Outgoing } from './outgoing.js';

/** Lists held transactions for the app, and applies the app's choices to them. */

export function listHeld(model: SchemaModel, ledger: Ledger): HeldTransaction[] {
  const describe = ({ id, name, description, time, edits }: Outgoing): LocalTransaction => ({
    id,
    name,
    description,
    time: new Date(time),
    changes: edits.map((edit) => busChangeOf(model, edit)),
  });
  return [...ledger.transactions].flatMap((transaction) => {
    if (!transaction.verdict) return [];
    const { code, message, table, field } = transaction.verdict.refusal;
    return {
      ...describe(transaction),
      problem: { code, message, table, field },
      canRerun: transaction.call?.operation !== undefined,
      collisions: collisionsOf(model, transaction).map(([, collision]) => collisionOf(collision)),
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

/**
 * Returns the transaction to send again. Choices are recorded only for the collisions that the hub
 * has reported, because the user has seen no others.
 */
export function withResolutions(
  model: SchemaModel,
  held: Outgoing,
  choices: ResolveOptions['resolve'],
): Outgoing {
  const verdicts = new UserChoices(choices);
  const resolutions = (choices === undefined ? [] : collisionsOf(model, held)).map(
    ([{ kind, table, key, field, theirs }, collision]): WireResolution => {
      const choice = verdicts.on(collision);
      const subject = { kind, table, key, field, theirs };
      if (typeof choice === 'string') return { ...subject, choice };
      const value = valueToWire(
        collision.table.encode(collision.table.column(field), choice.value),
      );
      return { ...subject, choice: { value } };
    },
  );
  verdicts.throwIfOpen();
  return {
    ...held,
    id: held.verdict!.unread ? held.id : nextIdOf(held.id),
    resolutions: [...(held.resolutions ?? []), ...resolutions],
    verdict: undefined,
  };
}

/**
 * Skips a collision from before a migration if it names a table or column that no longer exists.
 * The hub reports it under the current names at the next attempt.
 */
function collisionsOf(
  model: SchemaModel,
  { verdict }: Outgoing,
): [WireCollision, StoredCollision][] {
  return (verdict?.clashes ?? []).flatMap((wire): [WireCollision, StoredCollision][] => {
    const { kind, key, field, user, time } = wire;
    try {
      const [base, mine, theirs] = [wire.base, wire.mine, wire.theirs].map((value) =>
        value === undefined || typeof value === 'boolean' ? value : valueFromWire(value),
      );
      const pastChange = time === undefined ? undefined : { user, time };
      const collision = {
        kind,
        table: model.table(wire.table),
        key,
        field,
        base,
        mine,
        theirs,
        pastChange,
      };
      collisionOf(collision);
      return [[wire, collision]];
    } catch {
      return [];
    }
  });
}

/**
 * Decodes an edit for the app. A value that the current schema cannot decode is given in its stored
 * form.
 */
export function busChangeOf(
  model: SchemaModel,
  { op, table, key, base, values }: WireEdit,
): BusChange {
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
