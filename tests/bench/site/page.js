import { scenarios } from './scenarios.js';
import { coldOpen, Workload } from './work.js';

const contenders = import.meta.glob('./contenders/*.page.js');

/** The page's own script for a contender is fetched before the clock starts. Its worker and wasm are not. */
async function opener(name, options) {
  const { open } = await contenders[`./contenders/${name}.page.js`]();
  return () => open(options);
}

let workload;

globalThis.bench = {
  ...scenarios,
  async start(name, options, size) {
    workload = new Workload(await (await opener(name, options))(), size);
  },
  run: (work) => workload[work](),
  state: () => ({ last: workload.last }),
  close: () => workload.db.close(),
  async coldOpen(name, options, last) {
    const { time, db } = await coldOpen(await opener(name, options), last);
    await db.close();
    return time;
  },
};
