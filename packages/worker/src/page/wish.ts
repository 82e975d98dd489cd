import type { Suspect, Wish } from '../wire/messages.js';
import type { PendingCalls } from './pending-calls.js';

/** The ids of one tab's calls among some suspects. */
export const idsOf = (tab: string, suspects: readonly Suspect[]): number[] =>
  suspects.flatMap((it) => (it.tab === tab && typeof it.call === 'number' ? it.call : []));

/** What a tab needs of a silent worker. `own` are its calls among the suspects. */
export function wishOf(
  calls: PendingCalls,
  own: readonly number[],
  suspects: number,
  isClosing: boolean,
): Wish | undefined {
  const givenUp = own.filter((id) => calls.isGivenUp(id)).length;
  if (givenUp > 0 && !isClosing) return 'stop';
  // To close a tab must not end a worker that may be busy for another.
  if (givenUp > 0 && givenUp === suspects) return 'leave';
  if (calls.size === 0) return undefined;
  // A tab may keep itself waiting for as long as it likes, by a call that it could have aborted.
  const isOwnDoing = own.length === suspects && own.some((id) => calls.canBeAborted(id));
  return isOwnDoing && !calls.isGivenUp() ? undefined : 'wait';
}
