import { type Choice, HoldfastError } from '../../../engine/src/index.js';
import {
  collisionOf,
  isPlainObject,
  type Judge,
  lineageOf,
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
import type { Session } from '../writing/call.js';
import { hookFailure } from '../writing/refusals.js';

type Subject = Pick<WireCollision, 'kind' | 'table' | 'key' | 'field'>;

/** A device's resolution may hold anything, and only strings and numbers can match. */
const subjectOf = ({ kind, table, key, field }: Subject): string =>
  JSON.stringify([kind, table, key, field].map((it) => (typeof it === 'object' ? null : it)));

/** Settles each collision by the transaction's resolutions, or else its table's policy, or keeps it. */
export class HubJudge implements Judge {
  readonly open: WireCollision[] = [];
  readonly #resolutions = new Map<string, WireResolution[]>();

  constructor(
    readonly session: Session,
    resolutions: readonly WireResolution[] = [],
  ) {
    for (const resolution of resolutions) {
      const subject = subjectOf(resolution);
      if (!this.#resolutions.get(subject)?.push(resolution))
        this.#resolutions.set(subject, [resolution]);
    }
  }

  /** An open collision counts as `'theirs'` for now. Nothing is stored while there is one. */
  on(clash: StoredCollision): Choice {
    const wire = clashToWire(clash);
    const choice = this.#resolved(clash, wire) ?? this.#byPolicy(clash);
    if (choice === undefined) this.open.push(wire);
    return choice ?? 'theirs';
  }

  /** Needs an open collision. */
  refusal(): Refusal {
    const [{ table, key, field }] = this.open as [WireCollision];
    const more = this.open.length > 1 ? ` and ${this.open.length - 1} more` : '';
    const message = `Changes that reached the hub first collide with these in ${field} of ${table} ${show(key)}${more}. Resolve each collision, or discard the transaction.`;
    return { code: 'COLLISION', message, table, field };
  }

  #resolved({ table, field }: StoredCollision, wire: WireCollision): Choice | undefined {
    const choice = this.#resolutions
      .get(subjectOf(wire))
      ?.findLast(({ theirs }) => sameData(wire.theirs, theirs))?.choice;
    if (typeof choice !== 'object') return choice;
    const stored = checkedValue(table, field, valueFromWire(choice.value));
    return { value: table.decodeValue(table.column(field), stored) };
  }

  #byPolicy(clash: StoredCollision): Choice | undefined {
    const { settings, who } = this.session;
    const { schema, policies } = settings;
    const owner = lineageOf(schema, clash.table.name).findLast(
      (name) => Object.hasOwn(policies, name) && policies[name],
    );
    const policy = owner === undefined ? 'hold' : policies[owner]!;
    if (typeof policy === 'string') return policy === 'hold' ? undefined : policy;

    const collision = collisionOf(clash);
    let choice: Choice | 'hold' | undefined;
    try {
      choice = policy(collision, who);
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

function clashToWire({
  kind,
  table,
  key,
  field,
  base,
  mine,
  theirs,
  trace,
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
    user: trace?.user,
    time: trace?.time,
  };
}
