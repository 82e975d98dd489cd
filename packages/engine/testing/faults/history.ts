import { expect } from 'vitest';
import { HoldfastError } from '../../src/index.js';
import type { View } from './payments-app.js';

const EXPECTED_CODES = ['QUOTA_EXCEEDED', 'STORE_FAILED', 'LEADER_LOST'];

type Outcome = 'stored' | 'not stored' | 'in doubt';

/** A transaction, with what its caller was told. */
interface Report {
  readonly kind: 'payment' | 'deletion';
  readonly ids: readonly number[];
  readonly outcome: Outcome;
}

/** What the callers were told, which must all prove true of what is stored in the end. */
export class History {
  readonly reports: Report[] = [];
  readonly errors: HoldfastError[] = [];
  /** The letters of which nothing may be left in the store. */
  readonly erased: number[] = [];
  readonly #views: View[] = [];

  /** Notes the outcome of a call that makes these transactions, one after another. */
  async record(kind: Report['kind'], transactions: number[][], call: Promise<unknown>) {
    const error = await this.failureOf(call);
    const stored = error ? (error.stored ?? 0) : transactions.length;
    transactions.forEach((ids, at) => {
      const isInDoubt = at === stored && error?.inDoubt;
      const outcome = at < stored ? 'stored' : isInDoubt ? 'in doubt' : 'not stored';
      this.reports.push({ kind, ids, outcome });
    });
    return error;
  }

  /** A call may fail, but only with an error that names a fault of the store. */
  async failureOf(call: Promise<unknown>): Promise<HoldfastError | undefined> {
    try {
      await call;
      return undefined;
    } catch (thrown) {
      if (!(thrown instanceof HoldfastError) || !EXPECTED_CODES.includes(thrown.code)) throw thrown;
      this.errors.push(thrown);
      return thrown;
    }
  }

  saw(view: View): void {
    this.#views.push(view);
  }

  idsOf(kind: Report['kind'], ...outcomes: Outcome[]): number[] {
    return this.reports
      .filter((it) => it.kind === kind && outcomes.includes(it.outcome))
      .flatMap(({ ids }) => ids);
  }

  /** `last` is what a new engine finds once nothing can land any more. */
  expectTrueOf(last: View): void {
    const found = { payment: last.payments, deletion: without(last.payments, last.letters) };
    for (const kind of ['payment', 'deletion'] as const) {
      expectNone(
        without(this.idsOf(kind, 'stored'), found[kind]),
        `acknowledged, but lost: ${kind}`,
      );
      expectNone(
        without(found[kind], this.idsOf(kind, 'stored', 'in doubt')),
        `refused, but stored: ${kind}`,
      );
    }
    for (const view of [last, ...this.#views]) {
      this.#expectWhole(view);
      const unstored = [
        ...view.payments.filter((id, at) => last.payments[at] !== id),
        ...without(without(view.payments, view.letters), found.deletion),
      ];
      expectNone(unstored, 'read, but not stored');
    }
  }

  #expectWhole({ payments, letters, balances }: View): void {
    const total = payments.reduce((sum, id) => sum + id, 0);
    expect(balances, 'half stored').toEqual(total > 0 ? [-total, total] : []);
    expectNone(without(letters, payments), 'half stored');
    for (const { kind, ids } of this.reports) {
      const deleted = without(ids, letters).filter((id) => payments.includes(id));
      if (kind === 'deletion' && deleted.length > 0)
        expectNone(without(ids, deleted), 'half stored');
    }
  }
}

export const without = <Item>(items: readonly Item[], others: readonly Item[]) =>
  items.filter((item) => !others.includes(item));

export function expectNone(items: readonly unknown[], problem: string): void {
  if (items.length > 0) expect.fail(`${problem}: ${items.join(', ')}`);
}
