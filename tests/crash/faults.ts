import type { Page } from '@playwright/test';
import type { Endless } from '../site/app.js';
import type { StoreFault } from '../site/store-faults.js';
import { expect } from '../support/test.js';
import { type Crew, PATIENCE, TABS } from './crew.js';

type Strike = (crew: Crew, page: Page) => Promise<void>;

export interface Fault {
  readonly kind: 'process' | 'store' | 'endless call';
  readonly name: string;
  /** The role of the tab that it strikes. If absent, the seed chooses. */
  readonly role?: string;
  readonly strike: Strike;
}

const ENDLESS: Endless[] = ['sql', 'script', 'script after a timer', 'promises'];
/** These last for as long as the worker does. */
const LASTING: StoreFault[] = ['allIsDropped', 'allLandsInSilence', 'blocked'];
const STORE_FAULTS: StoreFault[] = [
  'nextWriteIsDropped',
  'nextWriteLandsInSilence',
  'connectionFallsSilent',
  'serverIsLost',
  ...LASTING,
];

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

const close: Strike = async (crew, page) => {
  crew.tabs.delete(page);
  await page.close();
  await crew.expectProgress();
  await crew.hire();
};

const reload: Strike = async (crew, page) => {
  await page.reload();
  await crew.start(page);
};

const crash: Strike = async (crew, page) => {
  await crew.profile.crash(page);
  await close(crew, page);
};

const freeze: Strike = async (crew, page) => {
  const thaw = await crew.profile.freeze(page);
  // SIGSTOP can land between two calls that make up one IndexedDB transaction, where a browser's
  // own freezing cannot. IndexedDB then serves nobody, and all that can be asked is that it is safe.
  const other = [...crew.tabs.keys()].find((it) => it !== page)!;
  if (await other.evaluate(isStoreFree)) await crew.expectProgress(page);
  else crew.frozenInsideWrite += 1;
  thaw();
};

const kill: Strike = async (crew) => {
  await crew.profile.kill();
  crew.tabs.clear();
  for (let tab = 0; tab < TABS; tab++) await crew.hire();
};

/** The call may well fail, since it meets the fault that it causes. */
const breakStore = (page: Page, fault: StoreFault) =>
  page.evaluate((it) => hf.outcomeOf(db.call.breakStore(it)), fault);

const untilStalled = (page: Page, what: 'store' | 'worker') =>
  page.evaluate((it) => hf.until(db.status, ({ stalled }) => stalled === it), what);

const blockUntil =
  (isOver: Strike): Strike =>
  async (crew, page) => {
    await page.evaluate(async () => void (kept.unblock = await hf.blockStore()));
    await isOver(crew, page);
    await page.evaluate(() => kept.unblock());
  };

async function untilCallsFail(crew: Crew) {
  const failures = () => crew.shifts.reduce((sum, shift) => sum + shift.storeFailures, 0);
  const before = failures();
  await expect.poll(failures, { message: 'no call fails', ...PATIENCE }).toBeGreaterThan(before);
}

const loseStoreForPage: Strike = async (crew, page) => {
  await page.evaluate(() => void (hf.faultOfNewWorkers = 'serverIsLost'));
  await breakStore(page, 'serverIsLost');
  await crew.expectProgress();
  await page.evaluate(() => void (hf.faultOfNewWorkers = undefined));
};

const endDuringStall: Strike = async (crew, page) => {
  await page.evaluate((it) => void hf.outcomeOf(db.call.breakStore(it)), crew.pick(LASTING));
  await untilStalled(page, 'store');
  await crew.pick([close, reload, crash, kill])(crew, page);
};

async function startEndlessCall(crew: Crew, page: Page) {
  await page.evaluate((how) => {
    stopper = new AbortController();
    kept.endless = hf.outcomeOf(db.with({ signal: stopper.signal }).call.neverEnd(how));
  }, crew.pick(ENDLESS));
  await untilStalled(page, 'worker');
}

const stopByLimit: Strike = async (crew, page) => {
  expect(
    await page.evaluate((how) => hf.outcomeOf(db.call.neverEndInTime(how)), crew.pick(ENDLESS)),
  ).toMatchObject({ code: 'STOPPED' });
};

const stopByAbort: Strike = async (crew, page) => {
  await startEndlessCall(crew, page);
  expect(await page.evaluate(() => (stopper.abort(), kept.endless))).toMatchObject({
    code: 'STOPPED',
  });
};

const stopByEndOfTab: Strike = async (crew, page) => {
  await startEndlessCall(crew, page);
  await crew.pick([close, reload, crash])(crew, page);
};

const ofKind = (kind: Fault['kind'], strikes: Record<string, Strike>, role?: string): Fault[] =>
  Object.entries(strikes).map(([name, strike]) => ({ kind, name, role, strike }));

const processFaults = ofKind('process', { close, reload, crash, freeze, kill });

/** Thirty faults, of which half strike a process. */
const DECK: readonly Fault[] = [
  ...processFaults,
  ...processFaults,
  ...processFaults,
  ...STORE_FAULTS.flatMap((fault) =>
    ofKind('store', { [fault]: (_, page) => breakStore(page, fault) }),
  ),
  ...ofKind('store', {
    'blocked until it is noticed': blockUntil(async (_, page) => {
      await untilStalled(page, 'store');
    }),
    'blocked until calls fail': blockUntil(untilCallsFail),
  }),
  ...ofKind(
    'store',
    { 'lost for a page': loseStoreForPage, 'stalled as its leader ends': endDuringStall },
    'leader',
  ),
  ...ofKind('endless call', { stopAfter: stopByLimit, abort: stopByAbort }),
  ...ofKind('endless call', { "end of a follower's tab": stopByEndOfTab }, 'follower'),
  ...ofKind('endless call', { "end of the leader's tab": stopByEndOfTab }, 'leader'),
];

/** Deals the deck in a random order, again and again, so that even a short run meets every fault. */
export function* dealFaults(random: (below: number) => number): Generator<Fault, never> {
  for (;;) {
    const left = [...DECK];
    while (left.length > 0) yield* left.splice(random(left.length), 1);
  }
}
