import type { ContextInfo } from '../errors/context-info.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { type Claim, holderOf, type Lock } from './lock.js';

const who = ({ name, user, tab }: ContextInfo): string =>
  `"${name}" (${user === undefined ? '' : `user ${user}, `}tab ${tab})`;

function subjectOf({ space, key }: Lock): { table: string; id?: unknown } {
  const { table, id } = space.target(key);
  return id === undefined ? { table } : { table, id };
}

/** `LOCKED` if the request would not wait at all, else `LOCK_TIMEOUT`. */
export function notGranted(lock: Lock, blocker: Claim, waited: number): HoldfastError {
  const holder = holderOf(blocker);
  const state = `${lock.space.describe(lock.key)} is locked by ${who(holder)} since ${holder.since.toISOString()}`;
  const details = { ...subjectOf(lock), holder };
  if (waited === 0) {
    return new HoldfastError('LOCKED', `${state}. Try again later, or allow a wait.`, details);
  }
  const advice = 'If that is your own transaction, make this call on its handle and not on db.';
  return new HoldfastError(
    'LOCK_TIMEOUT',
    `${state}. Gave up after ${waited} ms. ${advice}`,
    details,
  );
}

export function deadlock(lock: Lock, cycle: readonly ContextInfo[]): HoldfastError {
  return new HoldfastError(
    'DEADLOCK',
    `Deadlock over ${lock.space.describe(lock.key)}: ${[...cycle, cycle[0]!].map(who).join(' waits for ')}. ` +
      'This one gives way. Run it again, and take locks in one order to avoid this.',
    { ...subjectOf(lock), cycle },
  );
}
