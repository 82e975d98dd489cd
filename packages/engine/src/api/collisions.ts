/** A change of mine that cannot simply be merged with what was committed since I read the data. */
export interface Collision {
  /**
   * - `'field'`: both set the field, to different values.
   * - `'deleted'`: I set the field; they deleted the record.
   * - `'target'`: I set a reference, or linked or unlinked a pair; they deleted the record at its end.
   * - `'pair'`: I linked a pair and they unlinked it, or the reverse. The values say if it is linked.
   * - `'changed'`: I delete the record, or one that cascades to it; they set the field.
   * - `'referred'`: I delete a record; they made this one refer to it.
   */
  readonly kind: 'field' | 'deleted' | 'target' | 'pair' | 'changed' | 'referred';
  readonly table: string;
  readonly id: unknown;
  readonly field: string;
  /** Each is `undefined` where that side has no record, or its value is not known. */
  readonly base: unknown;
  readonly mine: unknown;
  readonly theirs: unknown;
  /** Who made their change, and when, as far as the history reaches. */
  readonly user: string | undefined;
  readonly time: Date | undefined;
}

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
