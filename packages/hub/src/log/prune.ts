import { checkOptions } from '../../../engine/src/internal.js';
import { demand } from '../api/demand.js';
import type { Hub, PruneOptions } from '../api/hub.js';
import { isLabel, LABEL } from '../requests/identity.js';
import type { Scopes } from './scopes.js';

const MOST_DAYS = 1_000_000;

/** Takes one scope's lock at a time. Receipts stay, so that no transaction is ever judged twice. */
export async function prune(scopes: Scopes, options: PruneOptions): ReturnType<Hub['prune']> {
  checkOptions(options, ['days', 'keep', 'fileDays', 'scope'], 'MISUSE', 'prune()');
  // A file is uploaded before the push that names it, and no record has it in between.
  const { days, keep = 0, fileDays = Math.max(days, 1), scope } = options;
  for (const [name, value] of Object.entries({ days, fileDays })) {
    const fits = typeof value === 'number' && value >= 0 && value <= MOST_DAYS;
    demand(fits, name, `a number from 0 to ${MOST_DAYS}`, value);
  }
  demand(Number.isSafeInteger(keep) && keep >= 0, 'keep', 'a whole number from 0', keep);
  demand(scope === undefined || isLabel(scope), 'scope', LABEL, scope);

  const pruned = { commits: 0, files: 0 };
  for (const name of scope === undefined ? await scopes.names() : [scope]) {
    await scopes.write(name, async ({ log, files }) => {
      pruned.commits += await log.prune(days, keep);
      pruned.files += await files.prune(fileDays);
    });
  }
  if (scopes.postgres.isEmbedded && scope === undefined) await scopes.postgres.alone('VACUUM');
  return pruned;
}
