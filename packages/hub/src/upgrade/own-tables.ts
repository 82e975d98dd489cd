import { SCOPE } from '../postgres/names.js';
import type { OwnTables } from '../tables/catalogue.js';

/** The version of the tables below. */
export const FORMAT = 1;

/**
 * The collation "C" compares bytes. That is fast, and does not change when the system's locales are
 * updated.
 */
export const KEY_TEXT = 'text COLLATE "C"';
export const SCOPE_COLUMN = `${SCOPE} ${KEY_TEXT} NOT NULL`;

/** A hub of release 1 neither makes this table nor minds it, so it is added without a new format. */
export const createReservations = (own: OwnTables): string =>
  `CREATE TABLE ${own.reservations} (${SCOPE_COLUMN} PRIMARY KEY, line text NOT NULL)`;

/** The statements that create the hub's other own tables. docs/hub.md says what each is for. */
export const createOwnTables = (own: OwnTables): string[] => [
  `CREATE TABLE ${own.layout} (
     format integer PRIMARY KEY, version bigint NOT NULL, layout json NOT NULL)`,
  `CREATE TABLE ${own.scopes} (
     ${SCOPE_COLUMN} PRIMARY KEY, feed text NOT NULL DEFAULT gen_random_uuid(),
     head bigint NOT NULL DEFAULT 0, head_id text,
     floor bigint NOT NULL DEFAULT 0, traced_after bigint NOT NULL DEFAULT 0)`,
  `CREATE TABLE ${own.commits} (
     ${SCOPE_COLUMN}, seq bigint, id text NOT NULL, "user" text NOT NULL, time timestamptz NOT NULL,
     bytes integer NOT NULL, entry json NOT NULL, PRIMARY KEY (${SCOPE}, seq))`,
  `CREATE TABLE ${own.receipts} (
     ${SCOPE_COLUMN}, id ${KEY_TEXT}, seq bigint, refusal json, PRIMARY KEY (${SCOPE}, id))`,
  `CREATE TABLE ${own.traces} (
     ${SCOPE_COLUMN}, subject bytea, seq bigint, place integer, device text NOT NULL, fields jsonb,
     trace text NOT NULL, PRIMARY KEY (${SCOPE}, subject, seq, place))`,
  `CREATE TABLE ${own.files} (
     ${SCOPE_COLUMN}, id ${KEY_TEXT}, used timestamptz NOT NULL, content bytea NOT NULL,
     PRIMARY KEY (${SCOPE}, id))`,
  // Photos do not compress, and a piece of an uncompressed value can be read without the rest.
  `ALTER TABLE ${own.files} ALTER content SET STORAGE EXTERNAL`,
];
