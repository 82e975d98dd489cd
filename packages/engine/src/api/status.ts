import type { HoldfastError } from '../errors/holdfast-error.js';

/** The state of one connection. */
export interface Status {
  /** The leader's tab runs the worker. Followers call it. */
  readonly role: 'leader' | 'follower';
  /** While `'connecting'`, as during a takeover, calls wait. */
  readonly connection: 'connecting' | 'open' | 'closed';
  /** How many of this connection's writes, procedure calls and commits have not been acknowledged. */
  readonly unsaved: number;
  /** The database was made empty just now: on first use, or because the browser evicted it. */
  readonly isNew: boolean;
  readonly encrypted: boolean;
  /** The site's storage as the browser estimates it, in bytes. Absent outside a browser. */
  readonly storage:
    { readonly usage: number; readonly quota: number; readonly persistent: boolean } | undefined;
  /** For a connection opened with `salvage`: what could not be read. */
  readonly damaged: readonly string[] | undefined;
  /**
   * What is not answering, if anything: the `'worker'`, which a long statement keeps busy, or the
   * `'store'`. Calls wait meanwhile, but not for ever.
   */
  readonly stalled?: 'worker' | 'store' | undefined;
  /** What this browser lacks of the features that durability rests on. Absent if it has them all. */
  readonly lacks?: readonly string[];
  /** Why the connection has closed, unless `close` did it. */
  readonly error: HoldfastError | undefined;
}
