import { CATEGORIES, item, items } from './items.js';

function expectEqual(actual, expected, what) {
  const [a, b] = [actual, expected].map((it) => JSON.stringify(it));
  if (a !== b)
    throw new Error(`Wrong result for ${what}: ${a?.slice(0, 200)} instead of ${b.slice(0, 200)}`);
}

const fields = ({ name, category, price, stock }) => [name, category, price, stock];

async function timed(work) {
  const start = performance.now();
  const value = await work();
  return [performance.now() - start, value];
}

/** Repeats a step up to `most` times, or for as long as the budget lasts. Returns the mean time. */
async function repeated(most, step, budget = 1500) {
  const start = performance.now();
  let done = 0;
  while (done < most && (done < 3 || performance.now() - start < budget)) await step(done++);
  return (performance.now() - start) / done;
}

/** The pieces of work, on one open contender. Each checks what it gets, and returns milliseconds. */
export class Workload {
  constructor(contender, rows) {
    this.db = contender;
    this.rows = rows;
    /** The highest id in use, and how much the updates have added to the stock. */
    this.last = rows;
    this.added = 0;
  }

  async insert() {
    let total = 0;
    for (let from = 1; from <= this.rows; from += 100_000) {
      const batch = items(from, Math.min(100_000, this.rows));
      total += (await timed(() => this.db.insert(batch)))[0];
    }
    return total;
  }

  async commit() {
    return (this.commitTime = await repeated(300, () => this.db.add(item(++this.last))));
  }

  /** A contender that takes long over each commit gets a smaller burst. Its time for each is the same. */
  async burst() {
    const size = this.commitTime > 30 ? 10 : 300;
    const mean = await repeated(5, () =>
      Promise.all(items((this.last += size) - size + 1, size).map((it) => this.db.add(it))),
    );
    return mean / size;
  }

  async update() {
    const [time, count] = await timed(() => this.db.restock(10_000));
    expectEqual(count, 10_000, 'the update');
    this.added += count;
    return time;
  }

  /** The last of several runs, by which the code that it takes has been compiled. */
  async updateWarm() {
    let last;
    await repeated(9, async () => (last = await this.update()), 2000);
    return last;
  }

  async get() {
    await this.db.learnKeys?.();
    return repeated(3000, async (n) => {
      const id = 10_001 + ((n * 7919) % (this.rows - 10_000));
      const found = await this.db.get(id);
      if (n % 100 === 0) expectEqual(fields(found), fields(item(id)), 'a get');
    });
  }

  async range() {
    const counts = Array(CATEGORIES).fill(0);
    for (let id = 1; id <= this.last; id++) counts[item(id).category] += 1;
    return repeated(50, async (n) => {
      const found = await this.db.byCategory(n);
      expectEqual([found.length, found.at(-1).category], [counts[n], n], 'rows by index');
    });
  }

  async totals() {
    let expected = this.added;
    for (let id = 1; id <= this.last; id++) expected += item(id).stock;
    return repeated(10, async () => {
      const groups = await this.db.totals();
      expectEqual(
        [groups.length, groups.reduce((sum, { stock }) => sum + stock, 0)],
        [CATEGORIES, expected],
        'the sums',
      );
    });
  }
}

/** From nothing loaded to the first row, which must be the last one that was committed. */
export async function coldOpen(open, last) {
  const [time, [db, found]] = await timed(async () => {
    const opened = await open();
    return [opened, await opened.get(last)];
  });
  expectEqual(fields(found), fields(item(last)), 'the first row after opening');
  return { time, db };
}
