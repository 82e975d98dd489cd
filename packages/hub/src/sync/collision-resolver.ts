import { type Choice, HoldfastError } from '../../../engine/src/index.js';
import {
  collisionOf,
  isPlainObject,
  lineageOf,
  type Resolver,
  show,
  type StoredCollision,
} from '../../../engine/src/internal.js';
import {
  collisionToWire,
  type Refusal,
  Resolutions,
  type WireCollision,
  type WireResolution,
} from '../../../sync/src/internal.js';
import type { Requester } from '../requests/requester.js';
import { hookFailure } from '../writing/refusals.js';

/**
 * Resolves each collision by the transaction's resolutions, or else by its table's policy. A
 * collision that neither resolves is added to `open`.
 */
export class CollisionResolver implements Resolver {
  readonly open: WireCollision[] = [];
  readonly #resolutions: Resolutions;

  constructor(
    readonly requester: Requester,
    resolutions: readonly WireResolution[] = [],
    /** No policy decides for a call, as it could make a result that no order of the calls would. */
    readonly isCall = false,
  ) {
    this.#resolutions = new Resolutions(resolutions);
  }

  /**
   * An open collision is treated as `'theirs'` so that the merge can continue. The transaction is
   * then refused, so that choice is never stored.
   */
  on(collision: StoredCollision): Choice {
    const choice =
      this.#resolutions.choiceFor(collision) ??
      (this.isCall ? undefined : this.#byPolicy(collision));
    if (choice === undefined) this.open.push(collisionToWire(collision));
    return choice ?? 'theirs';
  }

  /** There must be at least one open collision. */
  refusal(): Refusal {
    const [{ table, key, field }] = this.open as [WireCollision];
    const more = this.open.length > 1 ? ` and ${this.open.length - 1} more` : '';
    const message = `Changes that reached the hub first collide with these in ${field} of ${table} ${show(key)}${more}. Resolve each collision, or discard the transaction.`;
    return { code: 'COLLISION', message, table, field };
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
