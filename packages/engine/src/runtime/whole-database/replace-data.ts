import type { CommittedData } from '../../commits/committed-data.js';
import type { CommitObserver } from '../../commits/observers.js';
import type { Image } from '../../sqlite/chunked-file.js';

/** Makes memory match a store that now holds `image` as commit `seq`. All contexts but `by` end with the error. */
export function replaceInMemory(
  data: CommittedData,
  image: Image,
  seq: number,
  by: CommitObserver,
  error: unknown,
): void {
  data.snapshots.load(image);
  data.journal.skipTo(seq);
  data.history.forget();
  for (const observer of data.observers) if (observer !== by) observer.lose(-1, error);
  data.events.restored(seq);
}
