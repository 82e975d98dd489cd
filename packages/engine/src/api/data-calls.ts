import type { Schema } from '../schema/schema.js';
import type { DataAccess, LockAccess } from './data-access.js';

export type DataCall = keyof DataAccess<Schema> | keyof LockAccess<Schema>;

/** The kind of each data call. A `'read'` changes nothing, so it can always be run again. */
export const dataCalls = {
  get: 'read',
  find: 'read',
  findFirst: 'read',
  findLast: 'read',
  list: 'read',
  exists: 'read',
  count: 'read',
  query: 'read',
  queryValue: 'read',
  readFile: 'read',
  currentValue: 'read',
  isLockFree: 'read',
  create: 'write',
  createMany: 'write',
  update: 'write',
  updateMany: 'write',
  delete: 'write',
  deleteMany: 'write',
  execute: 'write',
  executeBatch: 'write',
  nextValue: 'write',
  lockTable: 'lock',
  locks: 'lock',
} as const satisfies Record<DataCall, 'read' | 'write' | 'lock'>;
