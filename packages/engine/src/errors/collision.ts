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
