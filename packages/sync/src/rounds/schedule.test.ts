import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { HoldfastError } from '../../../engine/src/index.js';
import { gate } from '../../../engine/testing/open-for-test.js';
import { Schedule } from './schedule.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

function scheduled(interval: number, round: () => unknown = () => {}) {
  const starts: number[] = [];
  const schedule = new Schedule(async () => {
    starts.push(Date.now());
    await round();
  }, interval);
  return { schedule, starts };
}

test('a round follows soon after commits, and then at the interval', async () => {
  const { schedule, starts } = scheduled(5000);
  schedule.soon();
  await vi.advanceTimersByTimeAsync(60);
  schedule.soon();
  await vi.advanceTimersByTimeAsync(11_000);
  await schedule.close();
  await vi.advanceTimersByTimeAsync(11_000);
  expect(starts).toEqual([100, 5100, 10_100]);
});

test('failures double the pause up to a minute, commits do not shorten it, and a retry does', async () => {
  vi.spyOn(Math, 'random').mockReturnValue(1);
  const { schedule, starts } = scheduled(5000, () => {
    schedule.soon();
    throw new HoldfastError('HUB_UNREACHABLE', '');
  });
  schedule.soon();
  await vi.advanceTimersByTimeAsync(200_000);
  const pauses = starts.slice(1).map((start, at) => (start - starts[at]!) / 1000);
  expect(pauses).toEqual([1, 2, 4, 8, 16, 32, 60, 60]);
  schedule.retry();
  await vi.advanceTimersByTimeAsync(100);
  expect(starts.at(-1)).toBe(200_100);
});

test('those who ask during a round share the next, and an endless interval starts none', async () => {
  const first = gate();
  const { schedule, starts } = scheduled(Infinity, () => first.opened);
  const all = Promise.all([schedule.now(), schedule.now(), schedule.now()]);
  expect(starts).toHaveLength(1);
  first.open();
  await all;
  schedule.soon();
  await vi.advanceTimersByTimeAsync(100_000);
  expect(starts).toHaveLength(2);
});
