import type { Page } from '@playwright/test';
import type { Profile } from '../support/profile.js';
import { connectIn, expect } from '../support/test.js';

export const ACCOUNTS = 6;
export const TABS = 4;
/** A call that has not settled in this time counts as hanging. */
export const PATIENCE = { timeout: 60_000, intervals: [20] };

type Report =
  | { kind: 'calling'; id: string }
  | { kind: 'settled'; id: string; value?: unknown; code?: string; inDoubt?: boolean }
  | { kind: 'event'; type: string; seq: number; what: string };

/** One life of one tab, and all that it reported. */
export class Shift {
  readonly calls = new Map<string, Extract<Report, { kind: 'settled' }> | undefined>();
  readonly events: Extract<Report, { kind: 'event' }>[] = [];
  acknowledged = 0;
  storeFailures = 0;

  constructor(readonly name: string) {}

  hear(report: Report) {
    if (report.kind === 'event') this.events.push(report);
    else this.calls.set(report.id, report.kind === 'settled' ? report : undefined);
    if (report.kind === 'settled' && !report.code) this.acknowledged += 1;
    if (report.kind === 'settled' && report.code === 'STORE_FAILED') this.storeFailures += 1;
  }
}

/** Runs in the page: three loops of calls and one listener, until `kept.stop`. */
function work({ name, seed, accounts }: { name: string; seed: number; accounts: number }) {
  // Reports go in batches, as each call of an exposed function costs the browser a lot.
  const reports: Report[] = [];
  const report = (what: Report) => {
    if (reports.push(what) === 1)
      setTimeout(() => (globalThis as any).report(name, JSON.stringify(reports.splice(0))), 20);
  };
  let state = seed;
  const pick = () => ((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) >>> 8) % accounts;

  db.bus.subscribe(({ type, seq, changes }) => {
    report({ kind: 'event', type, seq, what: changes.map((it) => `${it.table} ${it.id}`).join() });
  });
  const calls: Record<string, (id: string) => Promise<unknown>> = {
    procedure: (id) => db.call.transfer(id, pick(), pick(), 1 + pick()),
    counter: () => db.call.increment(name),
    page: (id) =>
      db.transaction(async (tx) => {
        const [from, to, amount] = [pick(), pick(), 1 + pick()];
        for (const [account, change] of [
          [from, -amount],
          [to, amount],
        ] as const) {
          const { balance } = await tx.get('account', account, { lock: 'exclusive' });
          await tx.update('account', account, { balance: balance + change });
        }
        return (await tx.create('transfer', { id, from, to, amount })).id;
      }),
  };
  kept = { stop: false };
  pending = Promise.all(
    Object.entries(calls).map(async ([kind, call]) => {
      for (let n = 1; !kept.stop; n++) {
        const id = `${kind} ${name} ${n}`;
        report({ kind: 'calling', id });
        const { value, code, message, inDoubt } = await hf.outcomeOf(call(id));
        report({ kind: 'settled', id, value, code: code ?? message, inDoubt });
        // Leaves the two cores some time for the tab that is starting.
        // A lost store refuses calls at once, and those would swamp the counts.
        const pause = code === 'STORE_FAILED' ? 500 : pick() * 10;
        await new Promise((resolve) => setTimeout(resolve, pause));
      }
    }),
  );
}

const diagnosis = async () =>
  JSON.stringify([db.status.getSnapshot(), hf.workersStarted, await navigator.locks.query()]);

/** The tabs of a crash test, each at work. */
export class Crew {
  readonly shifts: Shift[] = [];
  readonly tabs = new Map<Page, Shift>();
  /** How often a tab was frozen with an IndexedDB transaction half issued. */
  frozenInsideWrite = 0;

  constructor(
    readonly profile: Profile,
    readonly random: (below: number) => number,
  ) {}

  async hire() {
    const page = await this.profile.visit(process.env.SITE_URL!);
    await page.exposeFunction('report', (name: string, reports: string) => {
      for (const report of JSON.parse(reports)) this.shifts[Number(name)]!.hear(report);
    });
    await this.start(page);
  }

  async start(page: Page) {
    const shift = new Shift(`${this.shifts.length}`);
    this.shifts.push(shift);
    this.tabs.set(page, shift);
    await connectIn(page, { variant: 'crash' });
    await page.evaluate(work, { name: shift.name, seed: this.random(2 ** 30), accounts: ACCOUNTS });
  }

  /** Every call that is under way in a living tab settles, and each such tab commits some more. */
  async expectProgress(frozen?: Page) {
    const marks = [...this.tabs]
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
      for (const page of this.tabs.keys())
        if (page !== frozen) console.log(await page.evaluate(diagnosis));
      throw error;
    }
  }

  pick<Item>(items: readonly Item[]) {
    return items[this.random(items.length)]!;
  }

  async withRole(role: string) {
    const pages = [...this.tabs.keys()];
    const roles = await Promise.all(
      pages.map((page) => page.evaluate(() => db.status.getSnapshot().role)),
    );
    const fitting = pages.filter((_, at) => roles[at] === role);
    return this.pick(fitting.length > 0 ? fitting : pages);
  }
}
