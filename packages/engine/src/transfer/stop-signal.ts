import { stoppedBySignal } from '../errors/interruptions.js';

export function throwIfStopped(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw stoppedBySignal(signal.reason);
}
