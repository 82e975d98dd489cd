import { sleep, withBrowser } from './browser.js';
import { median } from './figures.js';

const MB = 1e6;

/** Runs steps in a tab that is connected to a database of so many rows. */
const withRows = (url, rows, work) =>
  withBrowser(url, async (newTab) => {
    const tab = await newTab();
    await tab.do('connect');
    await tab.do('fill', rows);
    await sleep(1500 + rows / 100);
    return work(tab, newTab);
  });

async function times(count, step) {
  const results = [];
  for (let n = 0; n < count; n++) results.push(await step(n));
  return results;
}

/** Closes the tab, and opens the database in a new one. */
async function reopen(tab, newTab) {
  await tab.do('disconnect');
  await tab.page.close();
  const fresh = await newTab();
  await sleep(500);
  return { tab: fresh, time: await fresh.do('connect') };
}

async function openTime(first, newTab) {
  let tab = first;
  const opens = await times(3, async () => {
    const opened = await reopen(tab, newTab);
    tab = opened.tab;
    return opened.time;
  });
  return { tab, time: median(opens) };
}

async function memoryDuring(tab, ...call) {
  await tab.do('hold', ...call);
  const bytes = await tab.workerMemory();
  await tab.do('release');
  return bytes / MB;
}

/** What has no peer. Each gives figures by name, with the unit at the end of the name. */
export const ALONE = {
  blocks: (url) =>
    withRows(url, 100_000, async (tab) => {
      const runs = await times(5, () => tab.do('blocks', 100_000));
      const micros = (name) => median(runs.map((run) => run[name])) * 1000;
      const bare = micros('bare awaited call');
      return {
        'Empty sub-transaction, over a bare awaited call (µs)': micros('sub-transaction') - bare,
        'Empty forEach iteration, over a bare awaited call (µs)':
          micros('forEach iteration') - bare,
        'Cancel of a busy loop, longest of 10 (ms)': Math.max(
          ...(await times(10, () => tab.do('cancel'))),
        ),
        'Worker memory after 10,000 iterations (MB)': await memoryDuring(tab, 'spin', 10_000),
        'Worker memory after 1,000,000 iterations (MB)': await memoryDuring(tab, 'spin', 1_000_000),
      };
    }),

  async contention(url) {
    const run = (count, polled) =>
      withRows(url, 1000, (tab) => tab.do('longTransaction', 2000, count, polled));
    return {
      '100,000-row transaction alone (ms)': await run(100_000, false),
      '100,000-row transaction beside a polling reader (ms)': await run(100_000, true),
      '1,000,000-row transaction beside a polling reader (ms)': await run(1_000_000, true),
    };
  },

  tabs: (url) =>
    withRows(url, 100_000, async (first, newTab) => {
      const { tab: leader, time: open } = await openTime(first, newTab);
      const follower = await newTab();
      await follower.do('connect');
      await follower.do('watch');
      const starts = await leader.do('publish', 200_000, 40);
      const delays = (await follower.do('arrivals')).map((time, at) => time - starts[at]);
      if (delays.length !== starts.length)
        throw new Error('Not each commit had a refresh of its own. Is the machine busy?');
      await follower.do('awaitTakeover');
      const closed = await leader.do('closeTab');
      return {
        'From a write to a live query in another tab, 50 open (ms)': median(delays),
        'Cold open (ms)': open,
        "From the leader's end to another tab's answer (ms)":
          (await follower.do('answered')) - closed,
      };
    }),

  async opening(url) {
    const empty = await withRows(url, 0, openTime);
    return withRows(url, 100_000, async (first, newTab) => {
      const { tab, time } = await openTime(first, newTab);
      await tab.do('disconnect');
      const reads = await times(3, async () => {
        const fresh = await newTab();
        await sleep(500);
        return fresh.do('readChunks');
      });
      return {
        'Open of an empty database (ms)': empty.time,
        'Open with 100,000 rows (ms)': time,
        'A bare read of its checkpoint from IndexedDB (ms)': median(reads),
      };
    });
  },

  smallCommits: (url) =>
    withRows(url, 100_000, async (first, newTab) => {
      let tab = first;
      const figures = {};
      for (const done of ['0', '100,000', '200,000']) {
        if (done !== '0') await tab.do('smallCommits', 100_000, 100_000);
        const opened = await openTime(tab, newTab);
        tab = opened.tab;
        figures[`Open after ${done} small commits (ms)`] = opened.time;
        figures[`Store after ${done} small commits (MB)`] = (await tab.do('stored')) / MB;
      }
      return figures;
    }),

  async size(url) {
    const figures = {};
    for (const rows of [100_000, 1_000_000]) {
      const at = `at ${rows.toLocaleString('en')} rows`;
      await withRows(url, rows, async (first, newTab) => {
        figures[`Database ${at} (MB)`] = (await first.do('size')) / MB;
        const { tab } = await reopen(first, newTab);
        await tab.do('restock', rows / 10);
        figures[`Longest wait of a call during a checkpoint ${at} (ms)`] = await tab.do(
          'longestPause',
          1500 + rows / 200,
        );
        figures[`Steady worker memory ${at} (MB)`] = (await tab.workerMemory()) / MB;
        figures[`Worker memory after forEach over all ${at} (MB)`] = await memoryDuring(
          tab,
          'scan',
        );

        // This makes a checkpoint due, which begins after a quiet quarter of a second.
        await tab.do('restock', rows);
        await sleep(300);
        const beside = await tab.do('commits', 2 * rows, rows / 1000);
        figures[`Commit during a checkpoint ${at}, median (ms)`] = median(beside);
        figures[`Commit during a checkpoint ${at}, longest (ms)`] = Math.max(...beside);

        let latest = tab;
        const afterOpening = await times(5, async (n) => {
          await sleep(rows / 500);
          latest = (await reopen(latest, newTab)).tab;
          await sleep(1000);
          return median(await latest.do('commits', (3 + n) * rows, 500));
        });
        figures[`Commit after opening ${at} (ms)`] = median(afterOpening);
      });
    }
    return figures;
  },

  calls: (url) =>
    withRows(url, 1000, async (tab) => {
      await tab.do('manyCalls', 10_000, 100);
      const figures = async (when) => ({
        [`Worker memory ${when} (MB)`]: (await tab.workerMemory()) / MB,
        [`Page memory ${when} (MB)`]: (await tab.pageMemory()) / MB,
      });
      const before = await figures('after 10,000 calls');
      await tab.do('manyCalls', 1_000_000, 10_000);
      return { ...before, ...(await figures('after 1,000,000 calls and 10,000 subscriptions')) };
    }),

  // Both databases have the same records and commits, so that only the photos' bytes differ.
  async photos(url) {
    const figures = {};
    for (const [size, bytes] of Object.entries({ '30 bytes': 30, '3 MB': 3 * MB })) {
      await withRows(url, 1000, async (tab, newTab) => {
        await tab.do('addPhotos', 200, bytes);
        figures[`Worker memory with 200 photos of ${size} (MB)`] = (await tab.workerMemory()) / MB;
        await sleep(3000);
        figures[`Open with 200 photos of ${size} (ms)`] = (await openTime(tab, newTab)).time;
      });
    }
    return figures;
  },

  async csv(url) {
    const run = (count, asCsv) => withRows(url, 0, (tab) => tab.do('importRows', 1, count, asCsv));
    return {
      'createMany of 100,000 rows (ms)': await run(100_000, false),
      'importCsv of 100,000 rows (ms)': await run(100_000, true),
      'importCsv of 1,000,000 rows (ms)': await run(1_000_000, true),
    };
  },
};
