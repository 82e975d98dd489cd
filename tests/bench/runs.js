export const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

/** The results of so many runs, which follow one that only warms up. */
export async function repeated(runs, measure) {
  const results = [];
  for (let run = 0; run <= runs; run++) results.push(await measure(run));
  return results.slice(1);
}

export async function millisecondsOf(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
