/**
 * Every error code, with the condition that it raises in a block. `error` can be caught, `endkey`
 * leaves the block, `stop` unwinds to an `onStop`, and no handler can catch `abnormal`.
 */
export const conditionOfCode = {
  // Invalid requests
  INVALID_SCHEMA: 'error',
  INVALID_QUERY: 'error',
  UNKNOWN_TABLE: 'error',
  UNKNOWN_COLUMN: 'error',
  UNKNOWN_PROCEDURE: 'error',
  SQL_ERROR: 'error',
  SQL_REFUSED: 'error',
  LIMIT_EXCEEDED: 'error',

  // Lookups and constraints
  NOT_FOUND: 'error',
  AMBIGUOUS: 'error',
  VALIDATION: 'error',
  UNIQUE: 'error',
  REFERENCE: 'error',

  // Users' files
  INVALID_FILE: 'error',
  AMBIGUOUS_FILE: 'error',
  INVALID_CONFIG: 'error',
  WRONG_KEY: 'error',

  // Other transactions
  COLLISION: 'error',
  STALE_RECORD: 'error',
  LOCKED: 'error',
  LOCK_TIMEOUT: 'stop',
  DEADLOCK: 'stop',

  // Control flow in a call
  RETURNED_ERROR: 'error',
  NO_PROMPT_HANDLER: 'error',
  CANCELLED: 'endkey',
  STOPPED: 'stop',

  // Mistakes in the program
  BLOCK_BUSY: 'abnormal',
  BLOCK_ENDED: 'abnormal',
  MISSING_AWAIT: 'abnormal',
  MISUSE: 'abnormal',

  // Storage
  QUOTA_EXCEEDED: 'stop',
  STORE_FAILED: 'stop',
  STORE_CORRUPT: 'stop',
  VERSION_CHANGED: 'stop',
  SCHEMA_MISMATCH: 'error',
  MIGRATION_FAILED: 'error',

  // The connection
  LEADER_LOST: 'stop',
  WORKER_FAILED: 'error',
  UNSUPPORTED: 'error',
  LEASE_EXPIRED: 'abnormal',
  BUS_PAUSED: 'error',
  CLOSED: 'abnormal',

  // Sync
  HUB_UNREACHABLE: 'error',
  HUB_FAILED: 'error',
  UNAUTHENTICATED: 'error',
  FORBIDDEN: 'error',
  SYNC_MISMATCH: 'error',
} as const;

/** The stable name of a failure. */
export type ErrorCode = keyof typeof conditionOfCode;
