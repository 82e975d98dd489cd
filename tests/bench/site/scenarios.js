import { connectHoldfast } from './contenders/holdfast.page.js';
import { item, items } from './items.js';

const now = () => performance.timeOrigin + performance.now();
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

let db;
let resume;

/** Measurements of Holdfast alone. Each is a step that the runner takes in some tab. */
export const scenarios = {
  connect: async (options) =>
    timed(async () => (db = await connectHoldfast(options)).count('photo')),
  disconnect: () => db.close(),
  /** The bytes of all stored values. The browser's own estimate includes what it has yet to compact. */
  stored: () =>
    new Promise((resolve) => {
      indexedDB.open('holdfast:bench').onsuccess = ({ target: { result: raw } }) => {
        raw.transaction('values').objectStore('values').getAll().onsuccess = ({
          target: { result },
        }) => resolve(result.reduce((sum, value) => sum + value.length, 0));
      };
    }),
  /** The time that IndexedDB takes to hand over the checkpoint, with nothing done to it. */
  async readChunks() {
    const done = (request) => new Promise((it) => (request.onsuccess = () => it(request.result)));
    const raw = await done(indexedDB.open('holdfast:bench'));
    const values = () => raw.transaction('values').objectStore('values');
    const keys = await done(values().getAllKeys(IDBKeyRange.bound('chunk:', 'chunk;')));
    const store = values();
    return timed(() => Promise.all(keys.map((key) => done(store.get(key)))));
  },
  size: async () => (await db.queryValue({ text: 'PRAGMA page_count', values: [] })) * 4096,

  async fill(rows) {
    for (let from = 1; from <= rows; from += 100_000)
      await db.createMany('item', items(from, Math.min(rows, 100_000)));
  },

  blocks: (count) => db.call.blocks(count),

  /** Resolves while the procedure waits at its end, so that its memory can be looked at. */
  hold: (name, ...args) =>
    new Promise((reached) => {
      void db
        .with({ onPrompt: () => new Promise((answer) => (reached(), (resume = answer))) })
        .call[name](...args);
    }),
  release: () => resume(true),

  async cancel() {
    const stopper = new AbortController();
    const call = db
      .with({ signal: stopper.signal })
      .call.spin(Infinity)
      .catch(() => {});
    await sleep(200 + Math.random() * 20);
    return timed(() => (stopper.abort(), call));
  },

  async longTransaction(from, count, polled) {
    let running = true;
    const reader = async () => {
      for (; running && polled; await sleep(10)) await db.get('item', 1);
    };
    const reading = reader();
    const time = await timed(() => db.call.createOneByOne(from, count));
    running = false;
    await reading;
    return time;
  },

  /** Opens 50 live queries on the table that is written, and notes when the last of them has news. */
  async watch() {
    globalThis.arrivals = [];
    const loaded = Array.from(
      { length: 50 },
      (_, category) =>
        new Promise((resolve) => {
          db.live('item', { where: { category }, orderBy: { id: 'desc' }, limit: 20 }).subscribe(
            (rows) => {
              resolve();
              if (rows[0].name === 'news') arrivals.push(now());
            },
          );
        }),
    );
    await Promise.all(loaded);
  },
  arrivals: () => arrivals,
  /** Returns when each commit was begun. */
  async publish(from, count) {
    const starts = [];
    for (let id = from; id < from + count; id++) {
      starts.push(now());
      await db.create('item', { ...item(id), name: 'news', category: 49 });
      await sleep(60);
    }
    return starts;
  },

  /** Makes `answered` resolve to the time at which a new leader first answers a call. */
  awaitTakeover() {
    globalThis.answered = new Promise((resolve) => {
      const stop = db.status.subscribe(({ connection }) => {
        if (connection === 'connecting')
          void db.get('item', 1).then(() => (stop(), resolve(now())));
      });
    });
  },
  answered: () => answered,
  closeTab() {
    const time = now();
    // A page may not close itself. Leaving it ends its worker and its locks in the same way.
    setTimeout(() => location.replace('about:blank'));
    return time;
  },

  async smallCommits(count, rows) {
    for (let done = 0; done < count; done += 10) {
      await Promise.all(
        Array.from({ length: 10 }, (_, n) =>
          db.update('item', 1 + (((done + n) * 7919) % rows), { stock: done }),
        ),
      );
    }
  },

  /** The longest that a get has to wait while the engine is left to take a checkpoint. */
  async longestPause(milliseconds) {
    let longest = 0;
    for (const end = performance.now() + milliseconds; performance.now() < end; await sleep(2)) {
      longest = Math.max(longest, await timed(() => db.get('item', 1)));
    }
    return longest;
  },
  /** The time of each commit, one after another for so long. */
  async commits(from, milliseconds) {
    const times = [];
    for (const end = performance.now() + milliseconds; performance.now() < end;)
      times.push(await timed(() => db.create('item', item(from + times.length))));
    return times;
  },
  restock: (count) => db.call.restock('item', count),

  async manyCalls(calls, subscriptions) {
    for (let done = 0; done < calls; done += 100)
      await Promise.all(Array.from({ length: 100 }, (_, n) => db.get('item', n + 1)));
    for (let n = 0; n < subscriptions; n++) {
      const stops = [db.bus.subscribe(() => {})];
      await new Promise((loaded) =>
        stops.push(db.live('item', { where: { id: n } }).subscribe(loaded)),
      );
      for (const stop of stops) stop();
    }
  },

  async addPhotos(count, bytes) {
    const noise = new Uint8Array(bytes);
    for (let at = 0; at < noise.length; at += 60_000)
      crypto.getRandomValues(noise.subarray(at, at + 60_000));
    for (let n = 0; n < count; n++) await db.create('photo', { content: new Blob([noise]) });
  },

  async importRows(from, count, asCsv) {
    const rows = items(from, count);
    if (!asCsv) return timed(() => db.createMany('item', rows));
    const { importCsv } = await import('holdfast/transfer');
    const file = new Blob([[Object.keys(rows[0]), ...rows.map(Object.values)].join('\n')]);
    return timed(() => importCsv(db, 'item', file));
  },
};
