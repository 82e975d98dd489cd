export type {
  HeldTransaction,
  LocalTransaction,
  RerunNotice,
  Sync,
  SyncOptions,
  SyncProblem,
  SyncStatus,
} from './api/sync.js';
export { syncOf } from './sync-of.js';
export { syncWith } from './sync-with.js';
