/**
 * How the objects at one place of a value are read. Own enumerable properties are always fields.
 * A class may also hold fields behind getters, and only the place tells those from its conveniences.
 */
export interface Reading {
  /** The names that mean something here. They are fields however an object holds them. */
  readonly names?: ReadonlySet<string>;
  /**
   * Which other getters are fields: none, those with a setter over private state (as Svelte's
   * `$state` is), all over private state, or all. With `'none'`, inherited data is no field either.
   */
  readonly getters: 'none' | 'settable' | 'state' | 'all';
  /**
   * For a copy that stays in its thread: what is passed on as it is, for the receiver to judge.
   * `'builtIns'` are functions and such objects as a URL; `'instances'` adds those of the app's classes.
   */
  readonly keeps?: 'builtIns' | 'instances';
  /** The reading of a field or an element, where that is another one. */
  readonly below?: (key: string | number) => Reading;
}

/** What one piece of the app's code hands to another, such as a procedure's arguments and result. */
export const WHOLE: Reading = { getters: 'all' };

/** A column's value. A getter that only derives from public fields is not stored, as in JSON. */
export const STORED: Reading = { getters: 'state' };

/** Data that stays in its thread, and only has to be out of reach of later changes. */
export const LOCAL: Reading = { getters: 'state', keeps: 'instances' };
