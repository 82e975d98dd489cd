import type { Choice, Resolution, ResolveOptions } from '../api/collisions.js';
import { sameData, textOfId } from '../data/same-data.js';
import type { Collision } from '../errors/collision.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { show } from '../errors/wording.js';
import type { Key } from '../schema/layout.js';
import type { TableModel } from '../schema/table-model.js';
import type { Stored } from '../schema/value-type.js';
import type { PastChange } from './theirs.js';

/** A collision in stored values. Those of a pair are booleans already. */
export interface StoredCollision {
  readonly kind: Collision['kind'];
  readonly table: TableModel;
  readonly key: Key | undefined;
  readonly id?: unknown;
  readonly field: string;
  readonly base?: Stored | boolean;
  readonly mine?: Stored | boolean;
  readonly theirs?: Stored | boolean;
  readonly pastChange: Pick<PastChange, 'user' | 'time'> | undefined;
}

/** Decides whose change wins in each collision. */
export interface Resolver {
  on(stored: StoredCollision): Choice;
}

/** Gives a choice for some collisions. */
export type Chooser = (stored: StoredCollision) => Choice | undefined;

const MAX_NAMED = 3;

/** A collision as users get it. */
export function collisionOf(stored: StoredCollision): Collision {
  const { kind, table, key, field, pastChange } = stored;
  const decoded = (value: StoredCollision['base']): unknown =>
    value === undefined || typeof value === 'boolean'
      ? value
      : table.decodeValue(table.column(field), value);
  return {
    kind,
    table: table.name,
    id: key === undefined ? stored.id : table.idOf(key),
    field,
    base: decoded(stored.base),
    mine: decoded(stored.mine),
    theirs: decoded(stored.theirs),
    user: pastChange?.user,
    time: pastChange && new Date(pastChange.time),
  };
}

/** Matches collisions with the choices that were made for them, and keeps those that have none. */
export class UserChoices implements Resolver {
  readonly open: Collision[] = [];
  readonly #forAll: Choice | undefined;
  readonly #byId = new Map<string, Resolution[]>();

  constructor(
    resolve: ResolveOptions['resolve'],
    /** It is asked about each collision that `resolve` leaves open. */
    readonly otherwise?: Chooser,
  ) {
    const isChoice = (choice: unknown): boolean =>
      choice === 'mine' ||
      choice === 'theirs' ||
      (typeof choice === 'object' && choice !== null && 'value' in choice);
    const valid = Array.isArray(resolve)
      ? resolve.every((it) => isChoice(it?.choice))
      : typeof resolve !== 'object' && isChoice(resolve ?? 'mine');
    if (!valid)
      throw new HoldfastError(
        'MISUSE',
        `A choice is 'mine', 'theirs' or { value }. This has another: ${show(resolve)}.`,
      );
    if (typeof resolve === 'string') this.#forAll = resolve;
    else {
      for (const resolution of resolve ?? []) {
        const id = textOfId(resolution.id);
        this.#byId.set(id, [...(this.#byId.get(id) ?? []), resolution]);
      }
    }
  }

  /** An open collision counts as `'theirs'` for now. Nothing is stored while there is one. */
  on(stored: StoredCollision): Choice {
    const collision = collisionOf(stored);
    const about = ['kind', 'table', 'field', 'id', 'theirs'] as const;
    const given =
      this.#forAll ??
      this.#byId
        .get(textOfId(collision.id))
        ?.findLast((it) => about.every((part) => sameData(it[part], collision[part])))?.choice;
    const choice = given ?? this.otherwise?.(stored);
    if (choice === undefined) this.open.push(collision);
    return choice ?? 'theirs';
  }

  throwIfOpen(): void {
    const collisions = this.open;
    if (collisions.length === 0) return;
    const named = collisions
      .slice(0, MAX_NAMED)
      .map(({ table, id, field }) => `${field} of ${table} ${show(id)}`);
    if (collisions.length > MAX_NAMED) named.push(`${collisions.length - MAX_NAMED} more`);
    throw new HoldfastError(
      'COLLISION',
      `Changes that were committed meanwhile collide with these in ${named.join(', ')}. Nothing was stored. Resolve each of error.collisions, and try again.`,
      { collisions },
    );
  }
}
