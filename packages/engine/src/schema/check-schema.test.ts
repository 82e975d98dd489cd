import { expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { memoryStore, openEngine } from '../engine.js';
import * as holdfast from '../index.js';

// Most of these mistakes are type errors too. They are made here as JavaScript would let them be.
const { defineApp, defineSchema, t, table } = holdfast as any;
const of = (tables: unknown, rest = {}) => defineSchema({ version: 1, tables, ...rest });
const job = (columns: unknown, options?: unknown) => of({ job: table(columns, options) });
const titled = (options?: unknown) => table({ title: t.text() }, options);
const related = (relation: unknown, columns = {}) =>
  of({ job: titled({ relations: { to: relation } }), line: table(columns) });

const broken: [what: string, define: () => unknown, named: string][] = [
  ['no definition', () => defineSchema(), 'defineSchema()'],
  ['a misspelt part', () => defineSchema({ version: 1, table: {} }), '"table"'],
  ['version 0', () => of({}, { version: 0 }), 'version'],
  ['a list of tables', () => of([]), 'tables'],
  ['a table that is none', () => of({ job: { title: t.text() } }), 'job is no table'],
  ['a column that is none', () => job({ title: t.text }), 'job.title is no column'],
  ['a misspelt table option', () => titled({ index: [] }), '"index"'],
  ['a misspelt column option', () => t.text({ nocase: true }), '"nocase"'],
  ['tables that differ in case', () => of({ job: titled(), JOB: titled() }), 'JOB'],
  ['columns that differ in case', () => job({ ID: t.text() }), 'job.ID'],
  ['a table with an internal name', () => of({ sqlite_x: titled() }), 'sqlite_x'],
  ['a column called __proto__', () => job({ __proto__: t.text() }), '__proto__'],
  ['a computed key __proto__', () => job({ ['__proto__']: t.text() }), '__proto__'],
  ['a column called or', () => job({ or: t.text() }), 'job.or'],
  ['a column called _ROWID_', () => job({ _ROWID_: t.text() }), 'job._ROWID_'],
  ['an empty name', () => job({ '': t.text() }), 'unusable name'],
  ['NUL in a name', () => job({ 'a\0': t.text() }), 'unusable name'],
  ['an unknown key column', () => job({}, { key: 'code' }), 'job.code'],
  ['an empty key', () => job({ a: t.text() }, { key: [] }), 'its key'],
  ['a nullable key', () => job({ id: t.text().nullable() }), 'needs a key'],
  ['a key of reals', () => job({ id: t.real() }), 'needs a key'],
  ['a flat list for unique', () => of({ job: titled({ unique: ['title'] }) }), 'unique'],
  ['an unknown column in an index', () => job({}, { indexes: [['x']] }), 'job.x'],
  ['search in a number', () => job({ n: t.integer() }, { search: ['n'] }), 'search'],
  ['a ref to no table', () => job({ to: t.ref('toString') }), 'job.to'],
  [
    'a ref through a key to no table',
    () => of({ a: table({ b: t.ref('b') }), b: table({ id: t.ref('toString') }) }),
    'a.b',
  ],
  ['a key that refers to itself', () => job({ id: t.ref('job') }), 'job.id'],
  ['a ref to a temp table', () => job({ to: t.ref('job') }, { temp: true }), 'job.to'],
  [
    'a ref to a composite key',
    () => job({ a: t.text(), b: t.text(), to: t.ref('job') }, { key: ['a', 'b'] }),
    'job.to',
  ],
  ['an unknown onDelete', () => job({ to: t.ref('job', { onDelete: 'drop' }) }), 'onDelete'],
  ['a mandatory setNull', () => job({ to: t.ref('job', { onDelete: 'setNull' }) }), 'nullable'],
  ['a default of another type', () => job({ n: t.integer().default('1') }), 'job.n'],
  ['a mandatory default of null', () => job({ n: t.integer().default(null) }), 'job.n'],
  ['an empty enum', () => job({ e: t.enum([]) }), 'job.e'],
  ['a negative scale', () => job({ d: t.decimal({ scale: -1 }) }), 'job.d'],
  ['an array of arrays', () => job({ a: t.array(t.array(t.text())) }), 'job.a'],
  ['an array of nullables', () => t.array(t.text().nullable()), 't.array()'],
  ['an array of length 0', () => job({ a: t.array(t.text(), { length: 0 }) }), 'job.a'],
  ['a column check that is none', () => job({ a: t.text().check(/a/) }), 'job.a'],
  ['a table check that is none', () => of({ job: titled().check(['title']) }), 'check'],
  ['a check of no column', () => of({ job: titled().check(['x'], () => true) }), 'job.x'],
  [
    'a computed field with no function',
    () => of({ job: titled().computed('c', ['title']) }),
    'job.c',
  ],
  [
    'a computed field with no name',
    () => of({ job: titled().computed(['title'], String) }),
    'name',
  ],
  [
    'a computed field called as a column',
    () => of({ job: titled().computed('title', ['id'], String) }),
    'job.title',
  ],
  ['an unknown kind of temp table', () => job({}, { temp: 'noundo' }), 'temp'],
  ['files in a temp table', () => job({ f: t.file() }, { temp: true }), 'files'],
  ['relations that are no object', () => job({}, { relations: true }), 'relations'],
  ['a to-one relation with no ref', () => related({ one: 'title' }), 'job.to'],
  [
    'a relation that is to-one and to-many',
    () => job({ up: t.ref('job') }, { relations: { to: { one: 'up', many: 'job' } } }),
    'job.to',
  ],
  ['a to-many relation with no ref', () => related({ many: 'line' }), 'job.to'],
  ['a relation to no table', () => related({ many: 'constructor' }), 'job.to'],
  [
    'a relation with two refs to follow',
    () => related({ many: 'line' }, { a: t.ref('job'), b: t.ref('job') }),
    '"by"',
  ],
  [
    'a pairing table with one end',
    () => related({ many: 'job', through: 'line' }, { a: t.ref('job') }),
    'job.to',
  ],
  ['sequences that are no object', () => of({}, { sequences: 1 }), 'sequences'],
  ['an unknown sequence', () => job({ n: t.integer().sequence('s') }), 'job.n'],
  ['a sequence for text', () => job({ n: t.text().sequence('s') }), 'job.n'],
  [
    'a sequence beside a default',
    () => of({ job: table({ n: t.integer().sequence('s').default(1) }) }, { sequences: { s: {} } }),
    'job.n',
  ],
  ['a step of 0', () => of({}, { sequences: { s: { step: 0 } } }), 'sequence s'],
  ['a limit before the start', () => of({}, { sequences: { s: { limit: -1 } } }), 'sequence s'],
];

test.each(broken)('a schema with %s is refused by name', async (_, define, named) => {
  const error = await failureOf(define);
  expect(error.code).toBe('INVALID_SCHEMA');
  expect(error.message).toContain(named);
});

test('a broken schema that did not come from defineSchema is refused by the engine', async () => {
  const schema = { version: 1, tables: { job: table({ siteId: t.ref('site') }) }, sequences: {} };
  const error = await failureOf(openEngine(defineApp({ schema }), { store: memoryStore() }));
  expect(error).toMatchObject({ code: 'INVALID_SCHEMA', table: 'job', field: 'siteId' });
});
