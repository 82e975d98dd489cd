import { expect, test } from 'vitest';
import { percentBetween, ticksAround } from './chart-scale.js';

test.each([
  [
    [2.1, 4.9],
    [2, 3, 4, 5],
  ],
  [
    [-12, 31],
    [-20, -10, 0, 10, 20, 30, 40],
  ],
  [[7], [0, 10]],
  [
    [0, 0],
    [0, 1],
  ],
])('the ticks around %j are %j', (values, ticks) => {
  expect(ticksAround(values)).toEqual(ticks);
});

test('a scale of no width puts everything in the middle', () => {
  expect(percentBetween(3, 3)(3)).toBe(50);
});
