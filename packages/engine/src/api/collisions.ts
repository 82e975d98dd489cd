import type { Collision } from '../errors/collision.js';

/** Whose change stands. For a field, a third value can be given instead. */
export type Choice = 'mine' | 'theirs' | { readonly value: unknown };

/** A collision with its choice. It counts only while `theirs` is still what it was. */
export interface Resolution extends Pick<Collision, 'kind' | 'table' | 'id' | 'field' | 'theirs'> {
  readonly choice: Choice;
}

export interface ResolveOptions {
  /** One side for all collisions, or a choice for each. */
  readonly resolve?: 'mine' | 'theirs' | readonly Resolution[];
  /** Shown in the history. */
  readonly description?: string;
}
