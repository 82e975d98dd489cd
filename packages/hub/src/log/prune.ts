import { checkOptions } from '../../../engine/src/internal.js';
import { checkArgument } from '../api/check-argument.js';
import type { Hub, PruneOptions } from '../api/hub.js';
import { isLabel, LABEL_RULE } from '../requests/identity.js';
import type { Scopes } from './scopes.js';

const MAX_DAYS = 1_000_000;

/** Locks one scope at a time. Receipts are kept, so that no transaction is ever processed twice. */
export async function prune(scopes: Scopes, options: PruneOptions): ReturnType<Hub['prune']> {
  checkOptions(options, ['days', 'keep', 'fileDays', 'scope'], 'MISUSE', 'prune()');
  // A file is uploaded before the push that names it, and no record refers to it in between. So
  // files are kept for at least a day by default.
  const { days, keep = 0, fileDays = Math.max(days, 1), scope } = options;
  for (const [name, value] of Object.entries({ days, fileDays })) {
    const fits = typeof value === 'number' && value >= 0 && value <= MAX_DAYS;
    checkArgument(fits, name, `a number from 0 to ${MAX_DAYS}`, value);
  }
  checkArgument(Number.isSafeInteger(keep) && keep >= 0, 'keep', 'a whole number from 0', keep);
  checkArgument(scope === undefined || isLabel(scope), 'scope', LABEL_RULE, scope);

  const pruned = { commits: 0, files: 0 };
  for (const name of scope === undefined ? await scopes.names() : [scope]) {
    await scopes.write(name, async ({ log, files }) => {
      pruned.commits += await log.prune(days, keep);
      pruned.files += await files.prune(fileDays);
    });
  }
  if (scopes.postgres.isEmbedded && scope === undefined)
    await scopes.postgres.runOutsideTransaction('VACUUM');
  return pruned;
}
