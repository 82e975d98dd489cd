import { expect, it } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { plant } from '../../testing/plant.js';
import { defineSchema, describeTable, t, table } from '../index.js';

const a = table({ name: t.text() });
const sized = table({ size: t.real() }, { extends: 'a' });

it.each([
  [{ b: table({}, { extends: 'c' }) }, /extends "c", which is no table/],
  [{ b: table({}, { extends: 'c' }), c: table({}, { extends: 'b' }) }, /extends itself/],
  [{ b: table({ Name: t.text() }, { extends: 'a' }) }, /b.Name is declared twice/],
  [{ b: sized, c: sized }, /c.size is declared twice/],
  [{ b: table({ code: t.text() }, { extends: 'a', key: 'code' }) }, /cannot have its own/],
  [{ b: table({}, { extends: 'a', temp: true }) }, /same temp/],
  [{ b: table({ $type: t.text() }) }, /reserved name/],
  [{ b: table({}, { extends: 'a', search: ['name'] }) }, /b.name is inherited/],
  [{ b: sized, c: table({}, { extends: 'a', unique: [['size']] }) }, /c.size .* is no column/],
])('refuses a broken family: $1', async (tables, message) => {
  const error = await failureOf(() => defineSchema({ version: 1, tables: { a, ...tables } }));
  expect([error.code, error.message]).toEqual(['INVALID_SCHEMA', expect.stringMatching(message)]);
});

it('describes a subtype with its inherited and its own columns', () => {
  const { columns, ...rest } = describeTable(plant, 'pump');
  expect(columns.map(({ name }) => name)).toEqual(['id', 'name', 'siteId', 'flow', 'medium']);
  expect(rest).toMatchObject({
    key: ['id'],
    unique: [['name']],
    extends: 'asset',
    subtypes: ['booster'],
  });
});
