import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { ValueType } from '../base/any-database.js';
import { formatsOf } from './formats.js';
import { inputText, InvalidInput, readValue } from './read-value.js';
import { showValue } from './show-value.js';

const locales = fc.constantFrom('en', 'de', 'fr', 'de-CH', 'es', 'sv', 'hi', 'ar-EG', 'fa', 'bn');
const decimals = fc
  .tuple(fc.bigInt(-(10n ** 40n), 10n ** 40n), fc.stringMatching(/^(\.\d{1,30})?$/))
  .map((parts) => parts.join(''));
const numbers = fc.oneof(
  fc.tuple(fc.constant('decimal' as const), decimals),
  fc.tuple(fc.constant('bigint' as const), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
  fc.tuple(fc.constant('integer' as const), fc.maxSafeInteger()),
  fc.tuple(
    fc.constant('real' as const),
    fc.double({ noNaN: true, noDefaultInfinity: true }).filter((it) => it !== 0),
  ),
);

test('a number reads back exactly from its field and from its cell, in any locale', () => {
  fc.assert(
    fc.property(locales, numbers, (locale, [kind, value]) => {
      const formats = formatsOf(locale);
      for (const write of [inputText, showValue]) {
        expect(readValue(write(value, { kind }, formats), { kind }, formats)).toBe(value);
      }
    }),
    { seed: 7, numRuns: 2000 },
  );
});

const price: ValueType = { kind: 'decimal', scale: 2 };

test.each([
  ['en', '1,234.5', '1234.50'],
  ['en', '12,5', '12.50'],
  ['en', ' -.5 ', '-0.50'],
  ['de', '1.234,5', '1234.50'],
  ['de', '1.234', '1234.00'],
  ['de', '12.5', '12.50'],
  ['fr', '1 234,500', '1234.50'],
])('in %s, %j is the price %s', (locale, typed, value) => {
  expect(readValue(typed, price, formatsOf(locale))).toBe(value);
});

test.each<[string, ValueType, string]>([
  ['0.005', price, 'Enter at most 2 decimal places.'],
  ['1.234,5', price, 'Enter a number.'],
  ['1e3', price, 'Enter a number.'],
  ['1\n2x', price, 'Enter a number.'],
  ['-', { kind: 'real' }, 'Enter a number.'],
  ['1e999', { kind: 'real' }, 'This number is too large.'],
  ['1.5', { kind: 'integer' }, 'Enter a whole number.'],
  ['9007199254740992', { kind: 'integer' }, 'This number is too large.'],
  ['9223372036854775808', { kind: 'bigint' }, 'This number is too large.'],
  ['{a: 1}', { kind: 'json' }, 'Enter valid JSON.'],
])('%j is refused as %j, not rounded or guessed at', (typed, type, problem) => {
  expect(readValue(typed, type, formatsOf('en'))).toStrictEqual(new InvalidInput(problem));
});
