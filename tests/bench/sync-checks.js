// What the hub pays for checking reads, when no check fails. Each device books against its own part.
import { v7 as uuid } from 'uuid';
import { withSpread } from './figures.js';
import { millisecondsOf, repeated, times } from './runs.js';
import { Caller } from './sync-caller.js';
import { openDevice } from './sync-device.js';
import { addPart, isPush, jobsOf } from './sync-stock.js';

const PARTS = times(50, (at) => `part-${at}`);
const ISOLATIONS = ['merge', 'serializable'];
/** `calls` is how many each device sends in a run. */
const LOADS = [
  { batch: 1, calls: 10 },
  { batch: 20, calls: 40 },
];
const MOST_CALLS = Math.max(...LOADS.map(({ calls }) => calls));

export const CHECKS_HEAD = [
  'Scopes',
  'Calls in a push',
  'Calls a second, merge',
  'Calls a second, serializable',
  'Ratio',
];

/**
 * The transactions that a real device sends, in a list for each part. They are recorded beforehand,
 * because engines that ran during the measurement would take the cores from the hub.
 */
async function record(url, isolation) {
  const office = new Caller(url, uuid());
  for (const part of PARTS) await addPart(office, part, jobsOf(part, MOST_CALLS));
  const sent = [];
  const { db, sync } = await openDevice(url, office.headers, {
    isolation,
    async fetch(request) {
      if (isPush(request)) sent.push(...(await request.clone().json()).transactions);
      return fetch(request);
    },
  });
  for (const job of PARTS.flatMap((part) => jobsOf(part, MOST_CALLS))) await db.call.closeJob(job);
  await sync.now();
  await db.close();
  if (sent.some(({ checks }) => checks?.length > 0 !== (isolation === 'serializable')))
    throw new Error(`Under ${isolation}, a call came with the wrong checks.`);
  return PARTS.map(() => sent.splice(0, MOST_CALLS));
}

/** The scopes are new, so that the recorded checks hold in them. */
async function devicesIn(url, scopes, { calls }) {
  const names = times(scopes, () => uuid());
  const devices = PARTS.map((_, at) => new Caller(url, names[at % scopes]));
  await Promise.all(devices.map((it, at) => addPart(it, PARTS[at], jobsOf(PARTS[at], calls))));
  return devices;
}

/** Calls a second. Each device pushes again as soon as it has its answer. */
async function rateOf(devices, recorded, { batch, calls }) {
  const time = await millisecondsOf(() =>
    Promise.all(
      devices.map(async (it, at) => {
        for (let done = 0; done < calls; done += batch)
          await it.send(recorded[at].slice(done, done + batch));
      }),
    ),
  );
  return (devices.length * calls * 1000) / time;
}

export async function checkingReads(url, runs) {
  const recorded = {};
  for (const isolation of ISOLATIONS) recorded[isolation] = await record(url, isolation);
  const rows = [];
  for (const load of LOADS) {
    for (const scopes of [1, PARTS.length]) {
      const pairs = await repeated(runs, async (run) => {
        const [devices, rates] = [{}, {}];
        for (const isolation of ISOLATIONS) devices[isolation] = await devicesIn(url, scopes, load);
        // They take turns at going first, so that a drift in the machine's speed favours neither.
        for (const isolation of run % 2 ? ISOLATIONS : ISOLATIONS.toReversed())
          rates[isolation] = await rateOf(devices[isolation], recorded[isolation], load);
        return rates;
      });
      rows.push([
        scopes,
        load.batch,
        ...ISOLATIONS.map((isolation) => withSpread(pairs.map((it) => it[isolation]))),
        withSpread(pairs.map(({ merge, serializable }) => serializable / merge)),
      ]);
    }
  }
  return rows;
}
