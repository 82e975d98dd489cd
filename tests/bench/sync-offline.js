// A device closes many jobs offline, all of which take from one part's stock, and then syncs.
import { v7 as uuid } from 'uuid';
import { median, shown, withSpread } from './figures.js';
import { millisecondsOf, times } from './runs.js';
import { Caller } from './sync-caller.js';
import { openDevice } from './sync-device.js';
import { addPart, isPush, jobsOf, STOCK } from './sync-stock.js';

const FEW = 500;
const MANY = 5000;
const PART = 'seal';

/** With a `delivery`, the office raises the stock while the device is offline. */
const CASES = [
  { name: 'merge', isolation: 'merge', delivery: 0 },
  { name: 'serializable', isolation: 'serializable', delivery: 0 },
  { name: 'serializable, all run again', isolation: 'serializable', delivery: 100 },
];

export const OFFLINE_HEAD = [
  'Isolation',
  'Calls',
  'Making them, ms',
  'Sync, ms',
  'Both, ms',
  'Pushes',
];

function expectSame(what, found, expected) {
  if (found !== expected) throw new Error(`${what} is ${found}, and should be ${expected}.`);
}

async function measure(url, { isolation, delivery }, calls) {
  const office = new Caller(url, uuid());
  const jobs = jobsOf(PART, calls);
  await addPart(office, PART, jobs);
  let pushes = 0;
  const { db, sync, counts } = await openDevice(url, office.headers, {
    isolation,
    fetch(request) {
      if (isPush(request)) pushes += 1;
      return fetch(request);
    },
  });

  const making = await millisecondsOf(async () => {
    for (const job of jobs) await db.call.closeJob(job);
  });
  expectSame('The number of pushes while offline', pushes, 0);
  if (delivery > 0) {
    const [base, values] = [{ stock: STOCK }, { stock: STOCK + delivery }];
    await office.push([[{ op: 'set', table: 'part', key: PART, base, values }]]);
  }
  const syncing = await millisecondsOf(() => sync.now());

  const left = STOCK + delivery - calls;
  const logged = (await office.pullAll(office.cursor)).filter(({ table }) => table === 'part');
  expectSame('The number of bookings at the hub', logged.length, calls);
  expectSame('The stock at the hub', logged.at(-1).values.stock, left);
  expectSame('The stock on the device', (await db.get('part', PART)).stock, left);
  expectSame('The number of runs', counts.runs, delivery > 0 ? 2 * calls : calls);
  await db.close();
  return { costs: [making, syncing, making + syncing], pushes };
}

/** Each case has a row for few calls, one for many, and one for the ratio of their medians. */
export async function workingOffline(url, runs) {
  const rows = [];
  for (const kind of CASES) {
    // Cold code would make the few calls look dear, and so flatter the ratio.
    await measure(url, kind, 2 * FEW);
    const [few, many] = [[], []];
    for (let run = 0; run < runs; run++) {
      few.push(await measure(url, kind, FEW));
      many.push(await measure(url, kind, MANY));
    }
    const costsOf = (results) => times(3, (at) => results.map(({ costs }) => costs[at]));
    const rowOf = (calls, results) => [
      kind.name,
      shown(calls),
      ...costsOf(results).map(withSpread),
      Math.max(...results.map(({ pushes }) => pushes)),
    ];
    const ratios = costsOf(many).map(
      (it, at) => `× ${shown(median(it) / median(costsOf(few)[at]))}`,
    );
    rows.push(rowOf(FEW, few), rowOf(MANY, many), [kind.name, 'ratio', ...ratios, '']);
  }
  return rows;
}
