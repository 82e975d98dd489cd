import { createHash } from 'node:crypto';

/** Begins every name that the hub makes for itself. A schema cannot give it to a table. */
export const OWN = 'holdfast_';
/** The column that leads every key and index. */
export const SCOPE = `${OWN}scope`;

/** PostgreSQL cuts a longer name without a word, which could make two into one. */
export const LONGEST_NAME = 63;
const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'];

export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const digest = (text: string): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 12);

/** As much of a name as fits before a digest of what it stands for. */
function disguised(name: string, meaning: string): string {
  const end = `~${digest(meaning)}`;
  const room = new Uint8Array(LONGEST_NAME - end.length);
  return name.slice(0, new TextEncoder().encodeInto(name, room).read) + end;
}

/** A name as it is, unless it is too long. */
export const fitted = (name: string): string =>
  Buffer.byteLength(name) > LONGEST_NAME ? disguised(name, name) : name;

/** An app's column keeps its name, unless that is too long, PostgreSQL's or like the hub's. */
export const columnName = (name: string): string =>
  name.startsWith(OWN) || SYSTEM_COLUMNS.includes(name)
    ? disguised(name, `\0${name}`)
    : fitted(name);

/**
 * The column that holds a case-insensitive one's text with the case taken out. Other rules give
 * it another name, so an upgrade that changes the locale fills it anew.
 */
export const foldedName = (name: string, collation: string): string =>
  fitted(`${OWN}${collation.replace('_', '')}_${name}`);
