import { type Receipt, RECEIPT_LIFETIME_MS } from '../changes/entry.js';
import { valueToText } from '../data/value-text.js';
import { mayStore, type Operation } from '../protocol/messages.js';

/** Whether a call that was first sent at this time would still have its receipt, with an hour to spare. */
export const wouldKeepReceipt = (sent: number): boolean =>
  Date.now() - sent < RECEIPT_LIFETIME_MS * (23 / 24);

/**
 * Whether a request stores something but leaves no receipt. Only running it again shows whether it
 * was stored.
 */
export const storesWithoutReceipt = (operation: Operation): boolean =>
  ['sync', 'changeKey'].includes(operation.kind) && mayStore(operation);

/** Larger results are not stored. After a takeover their call says only that it was committed. */
const LONGEST_RESULT = 256 * 1024;

/** A call's result as text for its receipt, or nothing if it is too large or has no such form. */
export const resultToText = (result: unknown): string | undefined =>
  valueToText(result, LONGEST_RESULT);

const isAlive = ({ time }: Receipt): boolean => Date.now() - time < RECEIPT_LIFETIME_MS;

/** The receipts of calls whose tab may not know yet that they were committed. */
export class Receipts {
  readonly #byTab = new Map<string, Map<number, Receipt>>();

  constructor(stored: readonly Receipt[]) {
    for (const receipt of stored) this.add(receipt);
  }

  /** Drops those that have expired, and returns the rest. */
  current(): Receipt[] {
    const all = [...this.#byTab.values()].flatMap((calls) => [...calls.values()]);
    const kept = all.filter(isAlive);
    this.#byTab.clear();
    for (const receipt of kept) this.add(receipt);
    return kept;
  }

  /** Those of some stored receipts that are still kept, without the results that were dropped. */
  stillNeeded(stored: readonly Receipt[]): Receipt[] {
    return stored.flatMap((receipt) => {
      const kept = this.find(receipt.tab, receipt.call);
      if (!kept || !isAlive(kept)) return [];
      return kept.result === undefined ? { ...receipt, result: undefined } : receipt;
    });
  }

  /** A result may hold values that were deleted since. The receipt still says what was stored. */
  dropResults(): void {
    for (const receipt of this.current()) this.add({ ...receipt, result: undefined });
  }

  find(tab: string, call: number): Receipt | undefined {
    return this.#byTab.get(tab)?.get(call);
  }

  add(receipt: Receipt): void {
    this.forget(receipt.tab, receipt.oldestPending);
    const calls = this.#byTab.get(receipt.tab) ?? new Map<number, Receipt>();
    this.#byTab.set(receipt.tab, calls.set(receipt.call, receipt));
  }

  /** The commit that carried this receipt was lost. */
  withdraw(receipt: Receipt): void {
    if (receipt.stored > 1) this.add({ ...receipt, stored: receipt.stored - 1, result: undefined });
    else this.#byTab.get(receipt.tab)?.delete(receipt.call);
  }

  /** Drops a tab's receipts for the calls before `oldestPending`. */
  forget(tab: string, oldestPending: number): void {
    const calls = this.#byTab.get(tab);
    if (!calls) return;
    // Receipts are in order of commit, not of call. One that this loop does not reach is dropped by
    // a later request.
    for (const call of calls.keys()) {
      if (call >= oldestPending) return;
      calls.delete(call);
    }
    this.#byTab.delete(tab);
  }
}
