import type { Edit } from '../../../engine/src/collisions/edits.js';
import { merge } from '../../../engine/src/collisions/merge.js';
import { HoldfastError } from '../../../engine/src/errors/holdfast-error.js';
import { TYPE } from '../../../engine/src/schema/layout.js';
import type { Outcome, PushAnswer, PushedTransaction } from '../../../engine/src/sync/protocol.js';
import { checkedValue, editFromWire, type KeyedEdit } from '../../../engine/src/sync/wire-edits.js';
import type { Scope } from '../log/scopes.js';
import { isTooLarge } from '../postgres/postgres.js';
import { applyEdits } from '../writing/apply-edits.js';
import { readAhead, readReferrers } from '../writing/read-ahead.js';
import { ScopeDefaults } from '../writing/scope-defaults.js';
import { type Call, feedFor } from './call.js';
import { HubJudge } from './hub-judge.js';
import { HubTheirs } from './hub-theirs.js';
import { olderEdits, rescaled } from './older-edits.js';
import { batchOf, transactionOf, type Unread } from './pushed-transaction.js';
import { refusalOf } from './refusals.js';

/** A transaction that has been read: ready to be judged, or with its outcome already. */
type Read = (Omit<PushedTransaction, 'edits'> & { readonly edits: readonly KeyedEdit[] }) | Outcome;

/** Judges a device's transactions in order, up to the first that is refused. */
export async function push(call: Call): Promise<string> {
  const batch = batchOf(call.body.transactions, call.settings.limits.transactions);
  const first = batch.slice(0, 1);
  const attempt = (transactions: readonly Unread[], tooLarge = false): Promise<PushAnswer> =>
    call.scopes.write(call.who.scope, (scope) => new Push(call, scope, tooLarge).run(transactions));
  const ifTooLarge = (next: () => Promise<PushAnswer>) => (thrown: unknown) =>
    isTooLarge(thrown) ? next() : Promise.reject(thrown);

  // Only PostgreSQL knows if a row fits on a page, and it does not say which one did not. An answer
  // may be a prefix, so the first goes alone, and in time the one at fault is the first.
  const answer = await attempt(batch)
    .catch(ifTooLarge(() => attempt(first)))
    .catch(ifTooLarge(() => attempt(first, true)));
  return JSON.stringify(answer);
}

/** One push, under its scope's lock. */
class Push {
  readonly #defaults: ScopeDefaults;

  constructor(
    readonly call: Call,
    readonly scope: Scope,
    readonly tooLarge: boolean,
  ) {
    this.#defaults = new ScopeDefaults(scope.rows);
  }

  async run(batch: readonly Unread[]): Promise<PushAnswer> {
    const { log, rows } = this.scope;
    const feed = feedFor(this.call.caller, log);
    const receipts = await log.receipts(batch.map(({ id }) => id));
    const reads: Read[] = [];
    for (const unread of batch) {
      const read = receipts.get(unread.id) ?? (await this.#read(unread));
      reads.push(read);
      if ('refusal' in read) break;
    }
    await readAhead(
      rows,
      reads.flatMap((read) => ('edits' in read ? read.edits : [])),
    );

    const outcomes: Outcome[] = [];
    for (const read of reads) {
      let outcome = receipts.get(read.id);
      if (!outcome) {
        outcome = await this.#judge(read);
        if ('refusal' in outcome) log.refuse(outcome);
        receipts.set(read.id, outcome);
      }
      outcomes.push(outcome);
      if ('refusal' in outcome) break;
    }
    return { feed, outcomes };
  }

  async #read(unread: Unread): Promise<Read> {
    const { model } = this.scope.rows.catalogue;
    try {
      if (this.tooLarge) {
        const message = 'A record of this transaction is too large for a row in PostgreSQL.';
        throw new HoldfastError('LIMIT_EXCEEDED', message);
      }
      const pushed = transactionOf(unread);
      const { id, name, description, version, since, resolutions } = pushed;
      const edits =
        version === model.layout.version
          ? pushed.edits.map((edit) => editFromWire(model, edit))
          : await olderEdits(pushed, model, this.call.settings.migrations, this.#defaults);
      return { id, name, description, version, since, resolutions, edits };
    } catch (thrown) {
      return { id: unread.id, refusal: refusalOf(thrown) };
    }
  }

  async #judge(read: Read): Promise<Outcome> {
    if (!('edits' in read)) return read;
    const { call, scope } = this;
    const { id, since } = read;
    const { device } = call.caller;
    const theirs = new HubTheirs(scope, device, since);
    const judge = new HubJudge(call, read.resolutions);
    try {
      await readReferrers(
        scope.rows,
        read.edits.filter(({ op }) => op === 'delete'),
      );
      const merged = await merge(read.edits, theirs, judge, 'device');
      if (judge.open.length > 0) return { id, refusal: judge.refusal(), clashes: judge.open };

      const own = new Set<Edit>(read.edits);
      for (const [at, edit] of merged.entries()) {
        if (edit.op === 'create' && !own.has(edit)) merged[at] = await this.#revived(edit, theirs);
      }
      const done = await applyEdits(merged, scope, call);
      return scope.log.append(read, { user: call.who.user, device }, done);
    } catch (thrown) {
      return { id, refusal: refusalOf(thrown) };
    }
  }

  /** Completes the create with which a merge brings back a deleted record. */
  async #revived(edit: Edit, theirs: HubTheirs): Promise<Edit> {
    const { table, type: named = table } = edit;
    const key = edit.key!;
    // A set never has the key, so that is there only if the merge found the deleted record.
    const isWhole = Object.hasOwn(edit.values, table.layout.key[0]!);
    const deleted = isWhole ? edit.values : await theirs.deleted(table, key);
    const type = table.typeNamed(deleted?.[TYPE]);
    if (!deleted || !named.covers(type)) {
      const message = `${named.describe(key)} cannot be brought back, as the hub no longer knows its other fields. Create it again.`;
      throw new HoldfastError('NOT_FOUND', message, { table: named.name });
    }
    // It may have been deleted under an older version of the schema.
    const known = rescaled(type, { ...deleted, ...edit.values });
    const values = { ...known, ...(await this.#defaults.missingFrom(type, known)) };
    for (const [name, value] of Object.entries(values)) checkedValue(type, name, value);
    return { ...edit, type, values };
  }
}
