import fc from 'fast-check';
import { expect, test } from 'vitest';
import { resultToText } from '../commits/receipts.js';
import { valueFromText } from './value-text.js';

test('a result comes back from its text as it was', () => {
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    stringUnit: 'binary',
  });
  const property = fc.property(anything, fc.uint8Array(), (value, bytes) => {
    const result = [value, bytes, -0, NaN, '\ud800'];
    expect(valueFromText(resultToText(result)!)).toEqual(result);
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});

test('a result that is too large, contains itself or has no text is not kept', () => {
  const looped: unknown[] = [];
  looped.push(looped, looped);
  for (const result of ['x'.repeat(300_000), looped, { photo: new Blob([]) }])
    expect(resultToText(result)).toBeUndefined();
});
