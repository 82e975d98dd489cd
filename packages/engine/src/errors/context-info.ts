/** Identifies a context, which is one call or one transaction of a page, and who started it. */
export interface ContextInfo {
  /** Unique among the contexts of the running engine. */
  readonly id: number;
  /** The procedure's name, the transaction's label or the data call, such as `update`. */
  readonly name: string;
  /** The connection that made the call. */
  readonly tab: string;
  /** The `user` that the connection was opened with. */
  readonly user: string | undefined;
}

/** A context that holds a lock, and since when. */
export interface LockHolder extends ContextInfo {
  readonly since: Date;
}
