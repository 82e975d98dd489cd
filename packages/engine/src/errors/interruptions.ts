import { hasCode, HoldfastError } from './holdfast-error.js';

export function closed(): HoldfastError {
  return new HoldfastError('CLOSED', 'The connection was closed. Connect again to go on.');
}

const BY_SIGNAL = 'The call was stopped by its AbortSignal.';

export function stoppedBySignal(cause: unknown): HoldfastError {
  return new HoldfastError('STOPPED', BY_SIGNAL, { cause });
}

export const isStopBySignal = (thrown: unknown): boolean =>
  hasCode(thrown, 'STOPPED') && thrown.message === BY_SIGNAL;

/** `stored` counts the call's stored transactions. It is `undefined` if that is not known. */
export function leaderLost(stored: number | undefined): HoldfastError {
  const outcome =
    stored === undefined
      ? 'It is not known what it stored. Look before you make it again.'
      : stored === 0
        ? 'Nothing of it was stored, so it can be made again.'
        : `${stored} of its transactions were stored, and no other will be.`;
  const message = `The tab that ran the database went away during this call or transaction. ${outcome}`;
  return new HoldfastError('LEADER_LOST', message, { stored });
}
