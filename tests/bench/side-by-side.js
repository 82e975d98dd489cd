import { sleep, withBrowser } from './browser.js';
import { median } from './figures.js';

export const WORK = {
  commit: 'One durable commit, awaited',
  burst: '300 commits at once, each',
  insert: 'Insert 100,000 rows',
  update: 'Read and update 10,000 rows one by one in a transaction',
  updateWarm: 'The same once the code is warm',
  get: 'Get by key',
  range: '1,000 rows by index',
  totals: 'Group and sum all rows',
  open: 'Cold open to first row',
};

export const CONTENDERS = {
  Holdfast: { module: 'holdfast' },
  Dexie: { module: 'dexie', peer: true },
  'wa-sqlite IDB': { module: 'wa-sqlite', options: 'idb', peer: true },
  'wa-sqlite OPFS': { module: 'wa-sqlite', options: 'opfs', peer: true },
  PGlite: { module: 'pglite', peer: true },
  'sql.js export': { module: 'sql-js', peer: true },
  'IndexedDB put': { module: 'indexeddb', only: ['commit', 'burst'] },
  'IndexedDB, fenced': { module: 'indexeddb', options: { fenced: true }, only: ['commit'] },
  'Holdfast, UUID keys': { module: 'holdfast', options: { uuid: true } },
  'Holdfast, encrypted': { module: 'holdfast', options: { encrypted: true } },
  'Holdfast, second tab': { module: 'holdfast', follows: true },
  'Holdfast, 1,000,000 rows': { module: 'holdfast', rows: 1_000_000 },
};

const ORDER = ['insert', 'get', 'range', 'update', 'updateWarm', 'totals', 'commit', 'burst'];
/** Every contender gets this long after each piece of work for what it does in the background. */
const REST_MS = 1000;
/** A browser that has just started is still busy, which doubles the time of a write. */
const STARTUP_MS = 1500;
const OPENS = 3;

/** One contender's times for all work, in a browser of its own. */
export function measure(url, { module, options, only, follows, rows = 100_000 }) {
  return withBrowser(url, async (newTab) => {
    if (follows) await (await newTab()).do('connect');
    const tab = await newTab();
    await tab.do('start', module, options ?? {}, rows);
    await sleep(STARTUP_MS);
    const times = {};
    for (const work of only ?? ORDER) {
      times[work] = await tab.do('run', work);
      await sleep(REST_MS * Math.max(1, rows / 200_000));
    }
    if (only) return times;

    const { last } = await tab.do('state');
    await tab.do('close');
    await tab.page.close();
    const opens = [];
    for (let n = 0; n < OPENS; n++) {
      const fresh = await newTab();
      await sleep(REST_MS / 2);
      opens.push(await fresh.do('coldOpen', module, options ?? {}, last));
      await fresh.page.close();
    }
    return { ...times, open: median(opens) };
  });
}
