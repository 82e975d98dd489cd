/**
 * The rules for copying the objects at one position in a value. Own enumerable properties are
 * always fields. A class may also keep fields behind getters, and these rules say which getters
 * count as fields.
 */
export interface CopyRules {
  /**
   * The property names that are expected here. They count as fields however the object defines
   * them.
   */
  readonly names?: ReadonlySet<string>;
  /**
   * Which other getters count as fields. `'settable'` takes those that read private state and have
   * a setter, as Svelte's `$state` does. `'state'` takes all that read private state, or every
   * getter of an object that has no other field. `'none'` also excludes inherited data properties.
   */
  readonly getters: 'none' | 'settable' | 'state' | 'all';
  /**
   * For a copy that stays in its thread: what is passed on uncopied, for the receiver to check.
   * `'builtIns'` means functions and objects such as a URL. `'instances'` also includes instances
   * of the app's classes.
   */
  readonly keeps?: 'builtIns' | 'instances';
  /** The rules for a field or an element, if they differ from these. */
  readonly below?: (key: string | number) => CopyRules;
}

/** For values that the app passes to its own code, such as a procedure's arguments and result. */
export const ALL_FIELDS: CopyRules = { getters: 'all' };

/** For a column's value. As in JSON, a getter that computes from public fields is not stored. */
export const STORED: CopyRules = { getters: 'state' };

/** For data that stays in its thread and only needs protection from later changes. */
export const LOCAL: CopyRules = { getters: 'state', keeps: 'instances' };
