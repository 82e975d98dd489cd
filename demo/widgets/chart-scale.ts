/** Round numbers, evenly spaced, from at most the lowest value to at least the highest. */
export function ticksAround(values: readonly number[]): number[] {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const rough = high / 5 - low / 5 || Math.abs(high) || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough)! * power;
  const first = Math.floor(low / step);
  const steps = Math.max(Math.ceil(high / step) - first, 1);
  return Array.from({ length: steps + 1 }, (_, at) => (first + at) * step);
}

/** Maps `from` to 0 and `to` to 100. If they are the same, everything is in the middle. */
export const percentBetween =
  (from: number, to: number) =>
  (value: number): number =>
    from === to ? 50 : ((value - from) / (to - from)) * 100;
