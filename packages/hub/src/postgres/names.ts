import { createHash } from 'node:crypto';
import { MAX_NAME_BYTES } from '../api/name-limit.js';

/** The prefix of every name that the hub makes for itself. A schema cannot use it for a table. */
export const HUB_PREFIX = 'holdfast_';
/** The first column of every key and index. */
export const SCOPE = `${HUB_PREFIX}scope`;

const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'];

export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const digest = (text: string): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 12);

/** Shortens a name so that a hash of `identity` fits after it. */
function withHashSuffix(name: string, identity: string): string {
  const suffix = `~${digest(identity)}`;
  const buffer = new Uint8Array(MAX_NAME_BYTES - suffix.length);
  return name.slice(0, new TextEncoder().encodeInto(name, buffer).read) + suffix;
}

/** Returns the name unchanged, unless it is too long for PostgreSQL. */
export const shortenedName = (name: string): string =>
  Buffer.byteLength(name) > MAX_NAME_BYTES ? withHashSuffix(name, name) : name;

/**
 * An app's column keeps its name, unless that is too long, names a system column or has the hub's
 * prefix.
 */
export const columnName = (name: string): string =>
  name.startsWith(HUB_PREFIX) || SYSTEM_COLUMNS.includes(name)
    ? withHashSuffix(name, `\0${name}`)
    : shortenedName(name);

/**
 * The name of the column that stores the case-folded text of a case-insensitive column. The name
 * includes the collation, so an upgrade that changes the locale creates and fills a new column.
 */
export const foldedName = (name: string, collation: string): string =>
  shortenedName(`${HUB_PREFIX}${collation.replace('_', '')}_${name}`);
