import { expect } from 'vitest';
import { type App, type Database, defineApp, defineSchema, t, table } from '../src/index.js';
import type { Store } from '../src/store/store.js';
import { contentsOf } from './watched-store.js';

const columns = { id: t.integer(), tag: t.text(), text: t.text(), photo: t.file().nullable() };

/** Notes of about 500 bytes each, with an index whose order is not that of the table. */
export const notesApp = ({ search = false, history = {} as App['history'], version = 1 } = {}) =>
  defineApp({
    schema: defineSchema({
      version,
      tables: { note: table(columns, { unique: [['tag']], ...(search && { search: ['text'] }) }) },
    }),
    history,
  });

export type Notes = Database<ReturnType<typeof notesApp>>;

export const NO_HISTORY = { transactions: 0 };

/** A word that only the note with this id has, and that shares no long start with another. */
const wordOf = (id: number) => `${((id * 2654435761) % 2 ** 32).toString(36)}x${id}secret`;

export const notes = (from: number, count: number) =>
  Array.from({ length: count }, (_, n) => ({
    id: from + n,
    tag: wordOf(from + n),
    text: `${wordOf(from + n)} ${'lorem ipsum '.repeat(38)}`,
  }));

export const idsIn = async (db: Notes) => (await db.list('note')).map(({ id }) => id);

/** The ids of the notes whose word is anywhere in these bytes. */
function idsLeftIn(parts: Iterable<Uint8Array>) {
  const text = Buffer.concat([...parts]).toString('latin1');
  const ids = Array.from(text.matchAll(/x(\d+)secret/g), ([, id]) => Number(id));
  return [...new Set(ids)].sort((a, b) => a - b);
}

export const idsStoredIn = async (store: Store) => idsLeftIn((await contentsOf(store)).values());

export const idsInFile = async (file: Blob) =>
  idsLeftIn([new Uint8Array(await file.arrayBuffer())]);

/** Adds notes, in ever smaller commits, until not even one fits. */
export async function fill(db: Notes) {
  let next = ((await db.findLast('note'))?.id ?? -1) + 1;
  for (const count of [200, 20, 1]) {
    try {
      for (; ; next += count) await db.createMany('note', notes(next, count));
    } catch (thrown) {
      expect(thrown).toMatchObject({ code: 'QUOTA_EXCEEDED' });
    }
  }
}
