import type { LockMode } from '../api/locking.js';

/** A context that locks records announces it on their table, so that table locks meet them there. */
export type Mode = LockMode | 'shares records' | 'changes records';

const coexists: Record<Mode, readonly Mode[]> = {
  'shares records': ['shares records', 'changes records', 'share'],
  'changes records': ['shares records', 'changes records'],
  share: ['shares records', 'share'],
  exclusive: [],
};

const includes: Record<Mode, readonly Mode[]> = {
  'shares records': ['shares records'],
  'changes records': ['shares records', 'changes records'],
  share: ['shares records', 'share'],
  exclusive: ['shares records', 'changes records', 'share', 'exclusive'],
};

export const intentOf: Record<LockMode, Mode> = {
  share: 'shares records',
  exclusive: 'changes records',
};

export const compatible = (a: Mode, b: Mode): boolean => coexists[a].includes(b);
export const covers = (held: Mode, wanted: Mode): boolean => includes[held].includes(wanted);

/** Records can give up one file side by side, or take it up side by side, but not both at once. */
export const fileModes = { take: 'share', drop: 'changes records' } as const;

/** The nearest of the two modes that users know. */
export const publicMode = (mode: Mode): LockMode =>
  mode === 'exclusive' || mode === 'changes records' ? 'exclusive' : 'share';
