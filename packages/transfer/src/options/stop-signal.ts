import { stoppedBySignal } from '../../../engine/src/internal.js';

export function throwIfStopped(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw stoppedBySignal(signal.reason);
}
