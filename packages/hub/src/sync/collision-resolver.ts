import { type Choice, HoldfastError } from '../../../engine/src/index.js';
import {
  collisionOf,
  isPlainObject,
  lineageOf,
  type Resolver,
  sameData,
  show,
  type StoredCollision,
} from '../../../engine/src/internal.js';
import {
  checkedValue,
  type Refusal,
  valueFromWire,
  valueToWire,
  type WireCollision,
  type WireResolution,
} from '../../../sync/src/internal.js';
import type { Requester } from '../requests/requester.js';
import { hookFailure } from '../writing/refusals.js';

type Subject = Pick<WireCollision, 'kind' | 'table' | 'key' | 'field'>;

/**
 * Identifies a collision. A resolution from a device is untrusted, so any object in it is replaced
 * by null and matches nothing.
 */
const subjectOf = ({ kind, table, key, field }: Subject): string =>
  JSON.stringify([kind, table, key, field].map((it) => (typeof it === 'object' ? null : it)));

/**
 * Resolves each collision by the transaction's resolutions, or else by its table's policy. A
 * collision that neither resolves is added to `open`.
 */
export class CollisionResolver implements Resolver {
  readonly open: WireCollision[] = [];
  readonly #resolutions = new Map<string, WireResolution[]>();

  constructor(
    readonly requester: Requester,
    resolutions: readonly WireResolution[] = [],
    /** No policy decides for a call, as it could make a result that no order of the calls would. */
    readonly isCall = false,
  ) {
    for (const resolution of resolutions) {
      const subject = subjectOf(resolution);
      const earlier = this.#resolutions.get(subject);
      if (earlier) earlier.push(resolution);
      else this.#resolutions.set(subject, [resolution]);
    }
  }

  /**
   * An open collision is treated as `'theirs'` so that the merge can continue. The transaction is
   * then refused, so that choice is never stored.
   */
  on(collision: StoredCollision): Choice {
    const wire = collisionToWire(collision);
    const choice =
      this.#byResolution(collision, wire) ?? (this.isCall ? undefined : this.#byPolicy(collision));
    if (choice === undefined) this.open.push(wire);
    return choice ?? 'theirs';
  }

  /** There must be at least one open collision. */
  refusal(): Refusal {
    const [{ table, key, field }] = this.open as [WireCollision];
    const more = this.open.length > 1 ? ` and ${this.open.length - 1} more` : '';
    const message = `Changes that reached the hub first collide with these in ${field} of ${table} ${show(key)}${more}. Resolve each collision, or discard the transaction.`;
    return { code: 'COLLISION', message, table, field };
  }

  #byResolution({ table, field }: StoredCollision, wire: WireCollision): Choice | undefined {
    const choice = this.#resolutions
      .get(subjectOf(wire))
      ?.findLast(({ theirs }) => sameData(wire.theirs, theirs))?.choice;
    if (typeof choice !== 'object') return choice;
    const stored = checkedValue(table, field, valueFromWire(choice.value));
    return { value: table.decodeValue(table.column(field), stored) };
  }

  #byPolicy(collision: StoredCollision): Choice | undefined {
    const { settings, who } = this.requester;
    const { schema, policies } = settings;
    const owner = lineageOf(schema, collision.table.name).findLast(
      (name) => Object.hasOwn(policies, name) && policies[name],
    );
    const policy = owner === undefined ? 'hold' : policies[owner]!;
    if (typeof policy === 'string') return policy === 'hold' ? undefined : policy;

    const decoded = collisionOf(collision);
    let choice: Choice | 'hold' | undefined;
    try {
      choice = policy(decoded, who);
    } catch (thrown) {
      throw hookFailure(`The policy of ${owner}`, thrown);
    }
    if (choice === undefined || choice === 'hold') return undefined;
    if (choice === 'mine' || choice === 'theirs') return choice;
    if (isPlainObject(choice) && 'value' in choice) return choice;
    const message = `The policy of ${owner} must give 'mine', 'theirs', { value }, 'hold' or nothing, not ${show(choice)}.`;
    throw new HoldfastError('MISUSE', message);
  }
}

function collisionToWire({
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
