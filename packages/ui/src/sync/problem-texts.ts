import { type ErrorCode, HoldfastError } from '../../../engine/src/index.js';
import type { SyncProblem, SyncStatus } from '../../../sync/src/index.js';
import { messageOf } from '../base/errors.js';
import { texts } from '../base/texts.js';

/** What stops sync, in a few words for the badge and in a sentence for the dialog. */
export interface ProblemTexts {
  readonly brief: string;
  readonly help: string;
  /** The problem's own message, where the sentence does not say it all. */
  readonly detail?: string;
}

const FAILURES: Partial<Record<ErrorCode, 'syncUpdate' | 'syncSignIn'>> = {
  VERSION_CHANGED: 'syncUpdate',
  UNAUTHENTICATED: 'syncSignIn',
};

export function problemTextsOf({ state, problem }: SyncStatus): ProblemTexts | undefined {
  if (state === 'offline') return { brief: texts.offline, help: texts.syncOfflineHelp };
  if (!problem) return undefined;
  const known = FAILURES[problem.code];
  if (known) return { brief: texts[known], help: texts[`${known}Help`] };
  return { brief: texts.syncFailed, help: texts.syncFailedHelp, detail: problemMessage(problem) };
}

/** Why a transaction is held. */
export function reasonOf(problem: SyncProblem): string {
  return problem.code === 'COLLISION' ? texts.heldCollision : problemMessage(problem);
}

/** Wraps the problem in an error, so that `texts.error` can replace its message like any other. */
function problemMessage({ code, message }: SyncProblem): string {
  return messageOf(new HoldfastError(code, message));
}
