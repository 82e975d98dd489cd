import { expect, test } from 'vitest';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { fileOf, openParts } from '../../testing/import-for-test.js';
import { sqliteFile } from '../../testing/sqlite-files.js';
import * as transfer from '../index.js';

const text = fileOf('');
const sqlite = await sqliteFile("CREATE TABLE part AS SELECT 'A' AS sku");

/** What each function takes between the database and its options. */
const ARGUMENTS = {
  importCsv: ['part', text],
  previewCsv: ['part', text],
  importJson: ['part', text],
  previewJson: ['part', text],
  exportCsv: ['part'],
  exportJson: ['part'],
  importSqlite: [sqlite],
  exportSqlite: [],
  backup: [],
  restore: [text],
};
type Name = keyof typeof ARGUMENTS;
const NAMES = Object.keys(ARGUMENTS) as Name[];

const failureIn = (name: keyof typeof transfer, ...args: unknown[]) =>
  failureOf(Reflect.apply(Reflect.get(transfer, name), undefined, args));

test.each(NAMES)('%s refuses a promise in place of the database', async (name) => {
  const error = await failureIn(name, Promise.resolve(), ...ARGUMENTS[name]);
  expect([error.code, error.message]).toEqual(['MISUSE', expect.stringContaining('connect()')]);
});

test.each<[Name, object]>([
  ...NAMES.map((name): [Name, object] => [name, { signal: new AbortController() }]),
  ['importSqlite', { dryRun: 'false' }],
  ['importSqlite', { onProgress: true }],
  ['exportSqlite', { files: 'no' }],
])('%s refuses the options %j by name', async (name, options) => {
  const { db } = await openParts();
  expect(await failureIn(name, db, ...ARGUMENTS[name], options)).toMatchObject({
    code: 'MISUSE',
    option: Object.keys(options)[0],
  });
});

test('inferSchema refuses a signal that is none', async () => {
  const error = await failureIn('inferSchema', sqlite, { signal: new AbortController() });
  expect(error).toMatchObject({ code: 'MISUSE', option: 'signal' });
});

test.each(NAMES.filter((name) => /^(import|preview|restore)/.test(name)))(
  '%s refuses a path in place of the file',
  async (name) => {
    const { db } = await openParts();
    const error = await failureIn(name, db, ...ARGUMENTS[name].slice(0, -1), 'data/parts');
    expect([error.code, error.message]).toEqual(['MISUSE', expect.stringContaining('a Blob')]);
  },
);
