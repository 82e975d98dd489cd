import { secretName, type UnlockedKeyring } from '../../../engine/src/internal.js';
import type { Term } from './messages.js';

const scoped = (database: string, ...parts: (string | number)[]): string =>
  JSON.stringify(['holdfast', database, ...parts]);

/** The names that tabs and workers agree on. They must be the same in every release. */
export const names = {
  indexedDb: (database: string): string => `holdfast:${database}`,
  /** The channel that all tabs of a database share. */
  broadcast: (database: string): string => scoped(database),
  /** The lock that shows that a follower is alive. */
  link: (database: string, link: string): string => scoped(database, 'link', link),
  /**
   * The channel between one follower and the worker. For an encrypted database, its name can be
   * derived only with the key.
   */
  channel: async (
    database: string,
    link: string,
    access: UnlockedKeyring | undefined,
  ): Promise<string> => scoped(database, 'channel', access ? await secretName(access, link) : link),
  /** The lock that makes a tab the leader. */
  leader: (database: string): string => scoped(database, 'leader'),
  /** The lock that lets one tab at a time displace a silent leader. */
  takeover: (database: string): string => scoped(database, 'takeover'),
  /** The lock that a worker holds for as long as it lives. */
  engine: (database: string, { id, epoch }: Term): string => scoped(database, 'engine', id, epoch),
  isOfEngine: (database: string, lock: string): boolean =>
    lock.startsWith(`${scoped(database, 'engine').slice(0, -1)},`),
};
