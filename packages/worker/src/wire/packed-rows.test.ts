import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pack, unpack } from './packed-rows.js';

const many = (row: (at: number) => unknown) => Array.from({ length: 20 }, (_, at) => row(at));

test('rows that are packed come back as they were, in the order of their fields', () => {
  const value = fc.anything({
    withDate: true,
    withBigInt: true,
    withTypedArray: true,
    maxDepth: 1,
  });
  const rows = fc.array(fc.tuple(value, value), { minLength: 16, maxLength: 30 });
  const property = fc.property(rows, (pairs) => {
    const given = pairs.map(([z, constructor]) => ({ z, constructor }));
    const copy = unpack(structuredClone(pack(given)!));
    expect(copy.map(Object.entries)).toEqual(structuredClone(given).map(Object.entries));
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test.each([
  ['a field more', many((at) => (at === 7 ? { a: 1, b: 2 } : { a: 1 }))],
  ['a field less', many((at) => (at === 7 ? { a: 1 } : { a: 1, b: 2 }))],
  ['another field', many((at) => (at === 7 ? { b: 1 } : { a: 1 }))],
  ['a row that is none', many((at) => (at === 7 ? null : { a: 1 }))],
  ['an instance', many((at) => Object.assign(at === 7 ? new Map() : {}, { a: 1 }))],
  ['no fields', many(() => ({}))],
  ['a field called __proto__', many(() => JSON.parse('{"__proto__":1}'))],
])('a list with %s is left as it is', (_, rows) => {
  expect(pack(rows)).toBeUndefined();
});
