import type { LockMode } from '../api/locking.js';

/**
 * Before a context locks a record, it takes an intent lock on the table. That is how record locks
 * and table locks block each other.
 */
export type Mode = LockMode | 'intent share' | 'intent exclusive';

/** The modes that another context's lock must not have, for a mode to be granted. */
export const conflictsOf: Record<Mode, readonly Mode[]> = {
  'intent share': ['exclusive'],
  'intent exclusive': ['exclusive', 'share'],
  share: ['exclusive', 'intent exclusive'],
  exclusive: ['exclusive', 'share', 'intent exclusive', 'intent share'],
};

export const MODES = conflictsOf.exclusive;

const includes: Record<Mode, readonly Mode[]> = {
  'intent share': ['intent share'],
  'intent exclusive': ['intent share', 'intent exclusive'],
  share: ['intent share', 'share'],
  exclusive: ['intent share', 'intent exclusive', 'share', 'exclusive'],
};

export const intentOf: Record<LockMode, Mode> = {
  share: 'intent share',
  exclusive: 'intent exclusive',
};

export const covers = (held: Mode, wanted: Mode): boolean => includes[held].includes(wanted);

/**
 * Several transactions may add references to a file, or several may drop them. These two modes are
 * each compatible with themselves but not with each other, so the two cannot happen at once.
 */
export const fileModes = { take: 'share', drop: 'intent exclusive' } as const;

/** The nearest of the two modes that users know. */
export const publicMode = (mode: Mode): LockMode =>
  mode === 'exclusive' || mode === 'intent exclusive' ? 'exclusive' : 'share';
