import type { Key } from '../schema/layout.js';
import type { Reference, TableModel } from '../schema/table-model.js';
import type { Edit } from './edits.js';
import type { Values } from './pairs.js';

/** A committed change, with who made it and when. */
export interface PastChange {
  readonly seq: number;
  readonly time: number;
  readonly user: string | undefined;
  readonly edit: Edit;
}

/**
 * The committed data that edits are checked against: an engine's, or a server's. Each method is one
 * look-up in an index. What the first three return must stay true until the edits are applied.
 */
export interface Theirs {
  row(table: TableModel, key: Key): Promise<Values | undefined>;
  /** The rows that refer to a record. */
  referrers(reference: Reference, key: Key): Promise<Values[]>;
  /** The rows of a pairing table that have these ends. */
  pairs(table: TableModel, ends: Values): Promise<Values[]>;
  exists(table: TableModel, key: Key): Promise<boolean>;
  /** The latest change to a record, to a field of it, or to a pair, if that came after my base. */
  latestChange(table: TableModel, key: Key, field?: string): Promise<PastChange | undefined>;
  /**
   * Whether the history has every commit since my base. If so, finding no change proves that there
   * was none.
   */
  hasFullHistory(): Promise<boolean>;
}
