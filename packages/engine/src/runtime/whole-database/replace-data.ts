import type { CommittedData } from '../../commits/committed-data.js';
import type { CommitObserver } from '../../commits/observers.js';
import type { Image } from '../../sqlite/chunked-file.js';

/** Runs `work` once all commits are durable, and lets no other be made meanwhile. */
export async function withoutCommits(
  data: CommittedData,
  work: () => Promise<void>,
): Promise<void> {
  const working = Promise.resolve(data.journal.durable()).then(work, work);
  data.commitsPaused = working
    .catch(() => {})
    .then(() => {
      data.commitsPaused = undefined;
    });
  await data.commitsPaused;
  return working;
}

/** Makes memory match a store that now holds `image` as commit `seq`. All contexts but `by` end with the error. */
export function replaceInMemory(
  data: CommittedData,
  image: Image,
  seq: number,
  by: CommitObserver,
  error: unknown,
): void {
  data.shared.showCommitted();
  data.shared.connection.load(image);
  data.journal.skipTo(seq);
  data.history.forget();
  for (const observer of data.observers) if (observer !== by) observer.lose(-1, error);
  data.events.restored(seq);
}
