import { HoldfastError } from './holdfast-error.js';

const MIB = 1024 * 1024;

/** The documented limits, each with the unit that its error message names. */
export const limits = {
  nesting: { most: 1000, unit: 'nested blocks' },
  columns: { most: 400, unit: 'columns in a table' },
  boundValues: { most: 32_766, unit: 'values in a statement' },
  value: { most: 32 * MIB, unit: 'bytes or characters in a value' },
  file: { most: 256 * MIB, unit: 'bytes in a file' },
  transactionFiles: { most: 1024 * MIB, unit: 'bytes of files in a transaction' },
  database: { most: 1024 * MIB, unit: 'bytes in a database, not counting files' },
} as const;

export function limitExceeded(
  name: keyof typeof limits,
  subject: string,
  details: { table?: string; field?: string } = {},
): HoldfastError {
  const { most, unit } = limits[name];
  return new HoldfastError(
    'LIMIT_EXCEEDED',
    `${subject} passes the limit of ${most.toLocaleString('en')} ${unit}.`,
    { ...details, limit: most },
  );
}
