import type { ReactiveController, ReactiveControllerHost } from 'lit';
import type {
  App,
  Collision,
  Database,
  Draft,
  Id,
  Patch,
  Row,
  TableName,
} from '../../../engine/src/index.js';
import { bindMethods } from '../base/bind-methods.js';
import { equalByContent } from '../base/equality.js';
import { isHoldfastError } from '../base/errors.js';

/** Which record to edit. Nothing is loaded while `db` or `id` is `undefined`. */
export interface DraftTarget<A extends App, T extends TableName<A['schema']>> {
  readonly db: Database<A> | undefined;
  readonly table: T;
  readonly id: Id<A['schema'], T> | undefined;
}

/** Keeps a draft of one record for a Lit element, and starts another when the target changes. */
export class DraftController<
  A extends App,
  T extends TableName<A['schema']>,
> implements ReactiveController {
  /** `undefined` until it is loaded. */
  draft: Draft<A['schema'], T> | undefined;
  /** A save is under way. */
  pending = false;
  /** What kept the latest save from being stored. Save again with `{ resolve }`. */
  collisions: readonly Collision[] = [];
  /** Why loading or saving failed, other than by collisions. */
  error: unknown;

  readonly #host: ReactiveControllerHost;
  readonly #target: () => DraftTarget<A, T> | undefined;
  #current: DraftTarget<A, T> | undefined;

  constructor(host: ReactiveControllerHost, target: () => DraftTarget<A, T> | undefined) {
    this.#host = host;
    this.#target = target;
    bindMethods(this, ['hostUpdate', 'set', 'save', 'reset']);
    host.addController(this);
  }

  hostUpdate(): void {
    const target = this.#target();
    if (equalByContent(target, this.#current)) return;
    this.#current = target;
    this.draft = undefined;
    this.error = undefined;
    this.collisions = [];
    this.pending = false;
    if (target?.db === undefined || target.id === undefined) return;
    target.db.draft(target.table, target.id).then(
      (draft) => this.#show(target, { draft }),
      (error: unknown) => this.#show(target, { error }),
    );
  }

  /** Does nothing until the draft is loaded. */
  set(patch: Patch<A['schema'], T>): void {
    this.draft?.set(patch);
    this.#host.requestUpdate();
  }

  /** Never rejects. Gives the stored record, or `undefined` with `collisions` or `error` set. */
  async save(options?: Parameters<Draft['save']>[0]): Promise<Row<A['schema'], T> | undefined> {
    const target = this.#current;
    if (!this.draft) return undefined;
    this.#show(target, { pending: true, collisions: [], error: undefined });
    try {
      return await this.draft.save(options);
    } catch (error) {
      const collisions = isHoldfastError(error, 'COLLISION') && error.collisions;
      this.#show(target, collisions ? { collisions } : { error });
      return undefined;
    } finally {
      this.#show(target, { pending: false });
    }
  }

  /** Drops the changes and reads the record again. */
  reset(): void {
    this.#current = undefined;
    this.#host.requestUpdate();
  }

  #show(target: DraftTarget<A, T> | undefined, state: Partial<DraftController<A, T>>): void {
    if (target !== this.#current) return;
    Object.assign(this, state);
    this.#host.requestUpdate();
  }
}
