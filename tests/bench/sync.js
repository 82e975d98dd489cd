// Measures the hub on loopback: npm run bench:sync -- --database postgres --only push --runs 3
// The parts about serializable calls are: --only offline --only checks
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { importSource } from '../../scripts/bundle-for-node.js';
import { startCluster } from '../../scripts/postgres-cluster.js';
import { median, shown, table, withSpread } from './figures.js';
import { repeated, times } from './runs.js';
import { Caller } from './sync-caller.js';

const DEVICES = 100;
const SECONDS = 3;
const CHANGES = 10_000;
const LONG_LOG = 21 * CHANGES;
const FILL_BATCH = 1000;
const CHOICES = {
  database: ['postgres', 'pglite'],
  only: ['push', 'catch-up', 'offline', 'checks'],
};

const { values: options } = parseArgs({
  options: {
    database: { type: 'string', multiple: true, default: CHOICES.database },
    only: { type: 'string', multiple: true, default: CHOICES.only },
    runs: { type: 'string', default: '3' },
  },
});
for (const [name, known] of Object.entries(CHOICES)) {
  if (options[name].some((it) => !known.includes(it)))
    throw new Error(`--${name} takes ${known.join(' or ')}.`);
}
if (!/^[1-9]\d*$/.test(options.runs)) throw new Error('--runs takes a whole number from 1.');
const RUNS = Number(options.runs);

/** Each device pushes again as soon as it has its answer. */
async function pushing(url, scopes, batch) {
  const devices = times(DEVICES, (at) => new Caller(url, `push-${scopes}-${batch}-${at % scopes}`));
  await Promise.all(devices.map((it) => it.push([[it.createOrder()]])));
  const runs = await repeated(RUNS, async () => {
    const start = performance.now();
    const waits = [];
    await Promise.all(
      devices.map(async (it) => {
        for (let sent = start; sent - start < SECONDS * 1000; sent = performance.now()) {
          await it.push(times(batch, () => [it.countVisit(), it.createReading()]));
          waits.push(performance.now() - sent);
        }
      }),
    );
    return { rate: (waits.length * batch * 1000) / (performance.now() - start), waits };
  });
  const wait = median(runs.flatMap(({ waits }) => waits));
  return [scopes, batch, withSpread(runs.map(({ rate }) => rate)), shown(wait)];
}

async function fill(writer, commits, edit) {
  for (let done = 0; done < commits; done += FILL_BATCH) {
    await writer.push(times(FILL_BATCH, () => [edit()]));
  }
}

/** Gives the time that `work` took, once it has proved to bring all changes. */
async function timed(work, count) {
  const start = performance.now();
  const result = await work();
  const time = performance.now() - start;
  const changes = await count(result);
  if (changes !== CHANGES) throw new Error(`${changes} changes came.`);
  return time;
}

/** The last `CHANGES` commits of a log of this length, each of which creates a record. */
async function catchingUp(url, length) {
  const writer = new Caller(url, `log-${length}`);
  await writer.push([[writer.createOrder()]]);
  // The earlier ones add no record, so that only the log's length differs.
  await fill(writer, length - CHANGES, () => writer.countVisit());
  const from = writer.cursor;
  const devices = await Promise.all(times(RUNS + 1, () => openDevice(url, writer.headers)));
  await fill(writer, CHANGES, () => writer.createReading());

  const pulls = await repeated(RUNS, () =>
    timed(
      () => writer.pullAll(from),
      (edits) => edits.length,
    ),
  );
  const syncs = await repeated(RUNS, () => {
    const { db, sync } = devices.pop();
    return timed(sync.now, () => db.count('reading')).finally(() => db.close());
  });
  return [length.toLocaleString('en'), withSpread(pulls), withSpread(syncs)];
}

const source = (path) => new URL(path, import.meta.url);
const { startHubProcess } = await importSource(source('../../packages/hub/testing/hub-process.ts'));
const { openDevice, OFFLINE_HEAD, workingOffline, CHECKS_HEAD, checkingReads } = await importSource(
  source('sync-engines.js'),
);
const pushes = [
  ['Database', 'Scopes', 'Transactions in a push', 'Transactions a second', 'Median wait, ms'],
];
const catchUps = [['Database', 'Commits in the log', 'Pull alone, ms', 'A device, ms']];
const offline = [['Database', ...OFFLINE_HEAD]];
const checks = [['Database', ...CHECKS_HEAD]];
const folder = mkdtempSync(join(tmpdir(), 'holdfast-bench-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));

for (const name of options.database) {
  const database = name === 'postgres' ? await startCluster() : folder;
  const limits = { transactions: FILL_BATCH };
  const { url, kill } = await startHubProcess(source('sync-schema.js'), { database, limits });
  for (const batch of options.only.includes('push') ? [1, 20] : []) {
    for (const scopes of [1, DEVICES]) pushes.push([name, ...(await pushing(url, scopes, batch))]);
  }
  for (const length of options.only.includes('catch-up') ? [CHANGES, LONG_LOG] : []) {
    catchUps.push([name, ...(await catchingUp(url, length))]);
  }
  for (const row of options.only.includes('offline') ? await workingOffline(url, RUNS) : []) {
    offline.push([name, ...row]);
  }
  for (const row of options.only.includes('checks') ? await checkingReads(url, RUNS) : []) {
    checks.push([name, ...row]);
  }
  await kill();
}
console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}\n`);
for (const rows of [pushes, catchUps, offline, checks])
  if (rows.length > 1) console.log(table(rows));
