import type { HeldTransaction } from '../../../sync/src/index.js';

/**
 * What the user can do with a held transaction, other than discard it.
 *
 * - `'send'`: send it again, with a choice for each collision.
 * - `'rerun'`: run the call again, and answer its prompts.
 * - `'insist'`: send the changes of a call that cannot run again, although its reads have changed.
 */
export type Remedy = 'send' | 'rerun' | 'insist';

export function remedyFor({ problem: { code }, collisions, canRerun }: HeldTransaction): Remedy {
  if (collisions.length > 0) return 'send';
  if (canRerun) return 'rerun';
  return code === 'STALE_RECORD' ? 'insist' : 'send';
}
