import { expect } from '../support/test.js';
import { ACCOUNTS, type Shift } from './crew.js';

export interface Stored {
  transfers: { id: string; from: number; to: number; amount: number }[];
  accounts: { balance: number }[];
  counters: { id: string; value: number }[];
}

/** `STOPPED` is not among them: to stop an endless call must not stop any other. */
const REFUSALS = ['DEADLOCK', 'LEADER_LOST', 'LEASE_EXPIRED', 'STORE_FAILED'];

/** Each outcome that a tab reported is true. The `survivors` have reported all of theirs. */
export function expectLedger(shifts: Shift[], survivors: Shift[], stored: Stored) {
  const transfers = new Set(stored.transfers.map(({ id }) => id));
  for (const shift of shifts) {
    for (const [id, outcome] of shift.calls) {
      if (!outcome) continue;
      if (outcome.code && !(outcome.inDoubt ? ['STORE_FAILED'] : REFUSALS).includes(outcome.code))
        throw new Error(`${id} failed with ${outcome.code}`);
      if (id.startsWith('counter') || outcome.inDoubt) continue;
      if (transfers.has(id) === Boolean(outcome.code))
        throw new Error(
          `${id} is ${outcome.code ? `refused with ${outcome.code}, but stored` : 'acknowledged, but lost'}`,
        );
    }
    const counter = stored.counters.find(({ id }) => id === shift.name)?.value ?? 0;
    expectCounter(shift, counter, survivors.includes(shift));
  }
  expect(
    stored.counters.filter(({ id }) => id === 'stuck'),
    'what the endless calls wrote',
  ).toEqual([]);
  expectBalances(stored);
}

/** Each acknowledged step counts one, a refused one nothing, and one that is in doubt either. */
function expectCounter(shift: Shift, stored: number, hasReportedAll: boolean) {
  let [least, most] = [0, 0];
  for (const [id, outcome] of shift.calls) {
    if (!outcome || !id.startsWith('counter')) continue;
    if (outcome.inDoubt) most += 1;
    if (outcome.code) continue;
    const value = outcome.value as number;
    if (!(value > least && value <= most + 1))
      throw new Error(`${id} counted to ${value} after ${least}: a step was lost or applied twice`);
    least = most = value;
  }
  const what = `the counter of tab ${shift.name}`;
  expect(stored, what).toBeGreaterThanOrEqual(least);
  // A tab may end before its last reports are heard, so its counter may be ahead.
  if (hasReportedAll) expect(stored, what).toBeLessThanOrEqual(most);
}

function expectBalances({ transfers, accounts }: Stored) {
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
export function expectStreams(shifts: Shift[]) {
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
