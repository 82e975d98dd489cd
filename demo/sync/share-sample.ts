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
    db.call.loadSample().catch(console.warn);
  }, console.warn);

  // Both devices may find the hub empty. The later call then runs again and adds nothing, which is
  // no news to the user.
  sync.reruns.subscribe((notices) => {
    for (const { id, name } of notices)
      if (name === 'loadSample') sync.dismiss(id).catch(console.warn);
  }, console.warn);
}
