import type { CommittedData } from '../../commits/committed-data.js';
import { hasCode } from '../../errors/holdfast-error.js';

const MAX_TRIES = 5;

/**
 * Runs a long read of the store. If it fails after a commit, which
 * may have deleted a file that it needed, it starts again.
 */
export async function readConsistently<Value>(
  data: CommittedData,
  read: () => Promise<Value>,
): Promise<Value> {
  for (let tries = 1; ; tries++) {
    let disturbed = false;
    const observer = {
      outdate: () => {
        disturbed = true;
      },
      lose: () => {},
    };
    data.observers.add(observer);
    try {
      return await read();
    } catch (thrown) {
      if (!disturbed || tries === MAX_TRIES || hasCode(thrown, 'STOPPED')) throw thrown;
    } finally {
      data.observers.delete(observer);
    }
  }
}
