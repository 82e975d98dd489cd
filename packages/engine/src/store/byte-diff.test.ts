import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyDiff, diffOf } from './byte-diff.js';

const SIZE = 256 * 1024;

/** Stretches of a few values, short and long, so that runs of every kind meet. */
const chunk = fc
  .array(
    fc.tuple(fc.oneof(fc.nat(40), fc.nat(SIZE)), fc.oneof(fc.nat(12), fc.nat(SIZE)), fc.nat(2)),
  )
  .map((stretches) => {
    const bytes = new Uint8Array(SIZE);
    for (const [start, length, value] of stretches) bytes.fill(value, start, start + length);
    return bytes;
  });

test('a diff turns its base into the next bytes, and leaves those as they are', () => {
  const property = fc.property(chunk, chunk, (base, next) => {
    const diff = diffOf(base, next);
    for (const target of [base.slice(), next.slice()])
      expect([applyDiff(target, diff), Buffer.compare(target, next)]).toEqual([true, 0]);
  });
  fc.assert(property, { seed: 3, numRuns: 200 });
});

test('equal bytes and zeros cost next to nothing', () => {
  const base = new Uint8Array(SIZE).fill(7);
  expect(diffOf(base, base)).toHaveLength(0);
  expect(diffOf(base, new Uint8Array(SIZE))).toHaveLength(8);
});

test('a diff that is cut short or too long for its target does not fit', () => {
  const diff = diffOf(new Uint8Array(64), new Uint8Array(64).fill(1));
  expect(applyDiff(new Uint8Array(64), diff.subarray(0, 20))).toBe(false);
  expect(applyDiff(new Uint8Array(32), diff)).toBe(false);
});
