import { HoldfastError } from '../../../engine/src/index.js';
import type { ImportProblem } from '../options/options.js';
import type { Group } from './parents-first.js';
import { isRowError, reasonOf } from './row-failure.js';
import type { Reject, TypedRow } from './row-reader.js';
import type { UntypedTransaction } from './untyped-transaction.js';

const MAX_GROUPS_PER_CALL = 4096;

/** Writes rows in as few calls as their failures allow, and finds the row behind each failure. */
export class RowWriter {
  created = 0;
  updated = 0;
  readonly #tx: UntypedTransaction;
  readonly #table: string;
  readonly #reject: Reject;
  /**
   * How many groups the next call takes. It shrinks on a failure and doubles on a success, so
   * the work that failures undo stays in proportion to the rows, however many are bad.
   */
  #batchSize = MAX_GROUPS_PER_CALL;

  constructor(tx: UntypedTransaction, table: string, reject: Reject) {
    this.#tx = tx;
    this.#table = table;
    this.#reject = reject;
  }

  async write(groups: readonly Group[]): Promise<void> {
    const updates = (at: number): boolean => groups[at]![0]!.id !== undefined;
    for (let start = 0; start < groups.length;) {
      const limit = Math.min(groups.length, start + this.#batchSize);
      let end = start + 1;
      while (end < limit && updates(end) === updates(start)) end++;
      const run = groups.slice(start, end);
      start += await (updates(start) ? this.#update(run) : this.#create(run));
    }
  }

  /** Returns how many of the groups it has dealt with. */
  async #create(groups: readonly Group[]): Promise<number> {
    const rows = groups.flat();
    try {
      const values = rows.map((row) => row.values);
      this.created += await this.#tx.createMany(this.#table, values);
      this.#batchSize = Math.min(this.#batchSize * 2, MAX_GROUPS_PER_CALL);
      return groups.length;
    } catch (thrown) {
      if (!isRowError(thrown)) throw thrown;
      // An error that a trigger throws has no index.
      const index = thrown instanceof HoldfastError ? thrown.index : undefined;
      const failedRow = index === undefined ? undefined : rows[index];
      const half = Math.floor(groups.length / 2);
      const at = failedRow ? groups.findIndex((group) => group.includes(failedRow)) : half;
      if (at > 0) {
        this.#batchSize = at;
        return 0;
      }
      this.#rejectGroup(groups[0]!, failedRow ?? rows[0]!, thrown);
      this.#batchSize = Math.max(1, half);
      return 1;
    }
  }

  /**
   * Sends all updates before it waits for any. The transaction runs them in order, and each is
   * atomic.
   */
  async #update(groups: readonly Group[]): Promise<number> {
    const rows = groups.flat();
    const outcomes = await Promise.allSettled(
      rows.map(({ id, values }) => this.#tx.update(this.#table, id, values)),
    );
    for (const [at, outcome] of outcomes.entries()) {
      if (outcome.status === 'fulfilled') this.updated++;
      else if (isRowError(outcome.reason)) this.#rejectGroup([], rows[at]!, outcome.reason);
      else throw outcome.reason;
    }
    return groups.length;
  }

  #rejectGroup(group: Group, failedRow: TypedRow, thrown: unknown): void {
    this.#reject([problemOf(failedRow, thrown)], thrown);
    const message = `The row refers to that of line ${failedRow.line}, which was refused.`;
    for (const row of group) {
      if (row !== failedRow) this.#reject([{ line: row.line, code: 'REFERENCE', message }]);
    }
  }
}

function problemOf({ line }: TypedRow, thrown: unknown): ImportProblem {
  const message = reasonOf(thrown);
  if (!(thrown instanceof HoldfastError)) return { line, code: 'VALIDATION', message };
  const { code, field, value } = thrown;
  return { line, code, message, ...(field !== undefined && { field, value }) };
}
