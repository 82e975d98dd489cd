import { HoldfastError } from '../../../engine/src/index.js';
import { type Edit, merge, TYPE } from '../../../engine/src/internal.js';
import {
  checkedValue,
  editFromWire,
  type KeyedEdit,
  type Outcome,
  type PushAnswer,
  type PushedTransaction,
  type Refusal,
} from '../../../sync/src/internal.js';
import type { Scope } from '../log/scopes.js';
import { applyEdits } from '../writing/apply-edits.js';
import { type Call, feedFor } from '../writing/call.js';
import { readAhead, readReferrers } from '../writing/read-ahead.js';
import { refusalOf } from '../writing/refusals.js';
import { ScopeDefaults } from '../writing/scope-defaults.js';
import { HubJudge } from './hub-judge.js';
import { HubTheirs } from './hub-theirs.js';
import { olderEdits, rescaled } from './older-edits.js';
import { transactionOf, type Unread } from './pushed-transaction.js';

/** A transaction that has been read: ready to be judged, or with its outcome already. */
type Read = (Omit<PushedTransaction, 'edits'> & { readonly edits: readonly KeyedEdit[] }) | Outcome;

/** A device's request to have transactions judged. */
export interface Push {
  readonly call: Call;
  readonly batch: readonly Unread[];
  /** A refusal that is certain already, should the first transaction have no receipt. */
  readonly refusal?: Refusal;
}

/** Judges pushes one after another, under their scope's lock. They share their reads. */
export class Judging {
  readonly #defaults: ScopeDefaults;
  #receipts = new Map<string, Outcome>();

  constructor(readonly scope: Scope) {
    this.#defaults = new ScopeDefaults(scope.rows);
  }

  async answer(pushes: readonly Push[]): Promise<PushAnswer[]> {
    const { log, rows } = this.scope;
    const feeds = pushes.map(({ call }) => feedFor(call.caller, log));
    this.#receipts = await log.receipts(pushes.flatMap(({ batch }) => batch.map(({ id }) => id)));
    const batches: Read[][] = [];
    for (const push of pushes) batches.push(await this.#readBatch(push));
    await readAhead(
      rows,
      batches.flat().flatMap((read) => ('edits' in read ? read.edits : [])),
    );

    const answers: PushAnswer[] = [];
    for (const [at, { call }] of pushes.entries()) {
      answers.push({ feed: feeds[at]!, outcomes: await this.#judgeBatch(batches[at]!, call) });
    }
    return answers;
  }

  async #readBatch({ call, batch, refusal }: Push): Promise<Read[]> {
    const reads: Read[] = [];
    for (const unread of batch) {
      const { id } = unread;
      const read =
        this.#receipts.get(id) ?? (refusal ? { id, refusal } : await this.#read(unread, call));
      reads.push(read);
      if ('refusal' in read) break;
    }
    return reads;
  }

  async #read(unread: Unread, { settings }: Call): Promise<Read> {
    const { model } = this.scope.rows.catalogue;
    try {
      const pushed = transactionOf(unread);
      const { id, name, description, version, since, resolutions } = pushed;
      const edits =
        version === model.layout.version
          ? pushed.edits.map((edit) => editFromWire(model, edit))
          : await olderEdits(pushed, model, settings.migrations, this.#defaults);
      return { id, name, description, version, since, resolutions, edits };
    } catch (thrown) {
      return { id: unread.id, refusal: refusalOf(thrown) };
    }
  }

  /** It ends at a refusal, also a remembered one, as what follows may depend on that transaction. */
  async #judgeBatch(reads: readonly Read[], call: Call): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    for (const read of reads) {
      let outcome = this.#receipts.get(read.id);
      if (!outcome) {
        outcome = 'edits' in read ? await this.#judge(read, call) : read;
        if ('refusal' in outcome) this.scope.log.refuse(outcome);
        this.#receipts.set(read.id, outcome);
      }
      outcomes.push(outcome);
      if ('refusal' in outcome) break;
    }
    return outcomes;
  }

  async #judge(read: Exclude<Read, Outcome>, call: Call): Promise<Outcome> {
    const { scope } = this;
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
