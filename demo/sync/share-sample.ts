import { HoldfastError } from 'holdfast';
import { syncOf } from 'holdfast/sync';
import type { FieldDatabase } from '../data/database.js';

/** Gives a device the sample data: from the hub, or to the hub if that turns out to have none. */
export function shareSample(db: FieldDatabase): void {
  const sync = syncOf(db);
  let hasLooked = false;
  sync.status.subscribe((status) => {
    if (hasLooked || !status.lastSuccess) return;
    hasLooked = true;
    // It does nothing if there is a site by now.
    db.call.loadSample(new Date()).catch(console.warn);
  }, console.warn);

  // Both devices may find the hub empty. The hub then refuses the whole of the later sample,
  // because its SKUs are duplicates.
  sync.held.subscribe((held) => {
    for (const { id, name, problem } of held) {
      if (name !== 'loadSample' || problem.code !== 'UNIQUE') continue;
      sync.discard(id).catch((error: unknown) => {
        const anotherTabDid = error instanceof HoldfastError && error.code === 'NOT_FOUND';
        if (!anotherTabDid) console.warn(error);
      });
    }
  }, console.warn);
}
