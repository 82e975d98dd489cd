import type { Page } from '@playwright/test';
import { expect, test } from '../support/test.js';
import { ACCOUNTS, Crew, type Shift } from './crew.js';

const SEED = Number(process.env.SEED ?? 1);
const FAULTS = Number(process.env.FAULTS ?? 30);
const TABS = 4;
/** A call that has not settled in this time counts as hanging. */
const PATIENCE = { timeout: 60_000, intervals: [20] };

type Fault = (crew: Crew, page: Page) => Promise<void>;

const tally: Record<string, number> = {};
const count = (what: string) => (tally[what] = (tally[what] ?? 0) + 1);

/** Runs in a page. It waits for longer than a takeover takes to begin, so the thawed write meets a claim. */
const isStoreFree = () =>
  new Promise<boolean>((resolve) => {
    setTimeout(() => resolve(false), 3000);
    indexedDB.open('holdfast:test').onsuccess = ({ target }: any) => {
      target.result
        .transaction(['claims', 'values'], 'readwrite')
        .objectStore('claims')
        .count().onsuccess = () => resolve(true);
      target.result.close();
    };
  });

const diagnosis = async () =>
  JSON.stringify([db.status.getSnapshot(), hf.workersStarted, await navigator.locks.query()]);

const replace = async (crew: Crew, page: Page) => {
  crew.tabs.delete(page);
  await page.close();
  await expectProgress(crew);
  await crew.hire();
};

const faults: Record<string, Fault> = {
  close: replace,
  async reload(crew, page) {
    await page.reload();
    await crew.start(page);
  },
  async crash(crew, page) {
    await crew.profile.crash(page);
    await replace(crew, page);
  },
  async freeze(crew, page) {
    const thaw = await crew.profile.freeze(page);
    // SIGSTOP can land between two calls that make up one IndexedDB transaction, where a browser's
    // own freezing cannot. IndexedDB then serves nobody, and all that can be asked is that it is safe.
    const other = [...crew.tabs.keys()].find((it) => it !== page)!;
    if (await other.evaluate(isStoreFree)) await expectProgress(crew, page);
    else count('stopped inside a write');
    thaw();
  },
  async kill(crew) {
    await crew.profile.kill();
    crew.tabs.clear();
    for (let tab = 0; tab < TABS; tab++) await crew.hire();
  },
};

/** Every call that is under way in a living tab settles, and each such tab commits some more. */
async function expectProgress(crew: Crew, frozen?: Page) {
  const marks = [...crew.tabs]
    .filter(([page]) => page !== frozen)
    .map(([, shift]) => ({
      shift,
      goal: shift.acknowledged + 5,
      open: [...shift.calls].filter(([, outcome]) => !outcome).map(([id]) => id),
    }));
  const stalled = () =>
    marks.flatMap(({ shift, goal, open }) => [
      ...open.filter((id) => !shift.calls.get(id)),
      ...(shift.acknowledged < goal ? [`tab ${shift.name}`] : []),
    ]);
  try {
    await expect.poll(stalled, { message: 'these hang', ...PATIENCE }).toEqual([]);
  } catch (error) {
    for (const page of crew.tabs.keys())
      if (page !== frozen) console.log(await page.evaluate(diagnosis));
    throw error;
  }
}

test(`four tabs work through ${FAULTS} faults from seed ${SEED}`, async ({ profile, tab }) => {
  let state = SEED;
  const random = (below: number) =>
    Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * below);
  const founder = await tab();
  await founder.evaluate(
    (length) =>
      db.createMany(
        'account',
        Array.from({ length }, (_, id) => ({ id, balance: 0 })),
      ),
    ACCOUNTS,
  );
  await founder.close();

  const crew = new Crew(profile, random);
  for (let hired = 0; hired < TABS; hired++)
    await test.step('open a tab', () => crew.hire(), { timeout: PATIENCE.timeout });
  for (let done = 0; done < FAULTS; done++) {
    await expectProgress(crew);
    const name = Object.keys(faults)[random(Object.keys(faults).length)]!;
    const role = random(3) === 0 ? 'follower' : 'leader';
    const label = name === 'kill' ? 'kill the browser' : `${name} a ${role}`;
    count(label);
    console.log(`${done + 1}: ${label}`);
    const strike = async () => faults[name]!(crew, await crew.withRole(role));
    await test.step(label, strike, { timeout: 2 * PATIENCE.timeout });
  }
  await expectProgress(crew);

  const survivors = [...crew.tabs];
  await Promise.all(survivors.map(([page]) => page.evaluate(() => ((kept.stop = true), pending))));
  await Promise.all(survivors.map(([page]) => page.evaluate(() => db.bus.checkpoint())));
  await expect
    .poll(() => survivors.map(([, shift]) => shift.events.at(-1)?.type))
    .toEqual(Array(TABS).fill('checkpoint'));
  await profile.kill();
  const stored = await (
    await tab()
  ).evaluate(async () => ({
    transfers: await db.list('transfer'),
    accounts: await db.list('account'),
    counters: await db.list('counter'),
  }));

  expectLedger(crew.shifts, stored);
  // One commit made the accounts, and each other is a transfer or a step of a counter.
  const commits =
    1 + stored.transfers.length + stored.counters.reduce((sum, { value }) => sum + value, 0);
  expectStreams(crew.shifts);
  expect(survivors.map(([, shift]) => shift.events.at(-1)!.seq)).toEqual(Array(TABS).fill(commits));

  const outcomes: Record<string, number> = {};
  for (const outcome of crew.shifts.flatMap((shift) => [...shift.calls.values()])) {
    const kind = outcome ? (outcome.code ?? 'acknowledged') : 'in flight when its tab ended';
    outcomes[kind] = (outcomes[kind] ?? 0) + 1;
  }
  const reloads = crew.shifts
    .flatMap(({ events }) => events)
    .filter(({ type }) => type === 'reload').length;
  console.log({ faults: tally, calls: outcomes, commits, reloads });
});

function expectLedger(
  shifts: Shift[],
  { transfers, accounts, counters }: { transfers: any[]; accounts: any[]; counters: any[] },
) {
  const stored = new Set(transfers.map(({ id }) => id));
  for (const shift of shifts) {
    let count = 0;
    for (const [id, outcome] of shift.calls) {
      if (!outcome) continue;
      if (outcome.code)
        expect(['DEADLOCK', 'LEADER_LOST', 'LEASE_EXPIRED'], id).toContain(outcome.code);
      if (!id.startsWith('counter')) {
        if (stored.has(id) === Boolean(outcome.code))
          throw new Error(
            `${id} is ${outcome.code ? 'refused, but stored' : 'acknowledged, but lost'}`,
          );
      } else if (!outcome.code && outcome.value !== ++count) {
        throw new Error(
          `${id} counted to ${String(outcome.value)}, not ${count}: a step was lost or applied twice`,
        );
      }
    }
    // A tab may end before its last reports are heard, so its counter may be ahead, but never behind.
    expect(
      counters.find(({ id }) => id === shift.name)?.value ?? 0,
      `the counter of tab ${shift.name}`,
    ).toBeGreaterThanOrEqual(count);
  }

  const balances = Array<number>(ACCOUNTS).fill(0);
  for (const { from, to, amount } of transfers) {
    balances[from]! -= amount;
    balances[to]! += amount;
  }
  expect(
    accounts.map(({ balance }) => balance),
    'balances by the transfers',
  ).toEqual(balances);
}

/** Each listener saw each commit once and in order, or was told to reload; and all saw the same. */
function expectStreams(shifts: Shift[]) {
  const history = new Map<number, string>();
  for (const { name, events } of shifts) {
    let previous: number | undefined;
    for (const { type, seq, what } of events) {
      const expected = type === 'commit' ? (previous ?? seq - 1) + 1 : Math.max(seq, previous ?? 0);
      if (seq !== expected) throw new Error(`Tab ${name} got ${type} ${seq} after ${previous}`);
      previous = seq;
      if (type !== 'commit') continue;
      if ((history.get(seq) ?? what) !== what) throw new Error(`Tabs disagree on commit ${seq}`);
      history.set(seq, what);
    }
  }
}
