import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Edit,
  identityOf,
  merge,
  sameData,
  type StoredRow,
  TYPE,
} from '../../../engine/src/internal.js';
import {
  checkedValue,
  editFromWire,
  editToWire,
  type KeyedEdit,
  type Outcome,
  type PushAnswer,
  type PushedTransaction,
  rebaseIncrements,
  type Refusal,
} from '../../../sync/src/internal.js';
import type { Scope } from '../log/scopes.js';
import { applyEdits } from '../writing/apply-edits.js';
import { readAhead, readReferrers } from '../writing/read-ahead.js';
import { refusalOf } from '../writing/refusals.js';
import { ScopeDefaults } from '../writing/scope-defaults.js';
import { CollisionResolver } from './collision-resolver.js';
import { HubTheirs } from './hub-theirs.js';
import { olderEdits, rescaled } from './older-edits.js';
import { type Progress, type RawTransaction, transactionOf } from './pushed-transaction.js';
import { type ParsedCheck, ReadChecker, recordsIn } from './read-checker.js';
import { Reservations } from './reservations.js';
import { checkedFeed, type SyncRequest } from './sync-request.js';

/** A transaction in the terms of the hub's schema. Only a call has `checks`. */
interface Ready extends Omit<PushedTransaction, 'edits' | 'checks'> {
  readonly edits: readonly KeyedEdit[];
  readonly checks: readonly ParsedCheck[] | undefined;
}

/** A transaction that is ready to be applied, or the outcome of one that needs no more work. */
type Parsed = Ready | Outcome;

const checksOf = (batch: readonly Parsed[]): ParsedCheck[] =>
  batch.flatMap((parsed) => ('edits' in parsed && parsed.checks) || []);

/** One device's batch of transactions. */
export interface Push extends Progress {
  readonly request: SyncRequest;
  readonly batch: readonly RawTransaction[];
  /**
   * If this is set, the first transaction that has no receipt gets this refusal without being
   * parsed.
   */
  readonly refusal?: Refusal;
}

/**
 * Applies or refuses the transactions of several pushes in order, under their scope's lock. The
 * pushes share their reads.
 */
export class PushProcessor {
  readonly #defaults: ScopeDefaults;
  readonly #checker: ReadChecker;
  #receipts = new Map<string, Outcome>();

  constructor(readonly scope: Scope) {
    this.#defaults = new ScopeDefaults(scope.rows);
    this.#checker = new ReadChecker(scope);
  }

  async answer(pushes: readonly Push[]): Promise<PushAnswer[]> {
    const { log, rows } = this.scope;
    const feeds = pushes.map(({ request }) => checkedFeed(request.envelope, log));
    const ids = pushes.flatMap(({ batch }) => batch.map(({ id }) => id));
    const [receipts, reservations] = await Promise.all([log.receipts(ids), Reservations.load(log)]);
    this.#receipts = receipts;
    const batches: Parsed[][] = [];
    for (const push of pushes) batches.push(await this.#parseBatch(push));
    const edits = batches.flat().flatMap((parsed) => ('edits' in parsed ? parsed.edits : []));
    const checks = checksOf(batches.flat());
    await Promise.all([readAhead(rows, edits, recordsIn(checks)), this.#checker.readAhead(checks)]);

    const answers: PushAnswer[] = [];
    for (const [at, push] of pushes.entries())
      answers.push({
        feed: feeds[at]!,
        ...(await this.#processBatch(batches[at]!, push, reservations)),
      });
    reservations.save();
    return answers;
  }

  async #parseBatch({ request, batch, refusal }: Push): Promise<Parsed[]> {
    const parsedBatch: Parsed[] = [];
    for (const raw of batch) {
      const { id } = raw;
      const parsed =
        this.#receipts.get(id) ?? (refusal ? { id, refusal } : await this.#parse(raw, request));
      parsedBatch.push(parsed);
      if ('refusal' in parsed) break;
    }
    return parsedBatch;
  }

  async #parse(raw: RawTransaction, { settings }: SyncRequest): Promise<Parsed> {
    const { model } = this.scope.rows.catalogue;
    try {
      const pushed = transactionOf(raw);
      const { id, name, description, version, since, resolutions, run } = pushed;
      const details = { id, name, description, version, since, resolutions, run };
      const isCurrent = version === model.layout.version;
      // A call is not translated. Its device runs it again, with the present code.
      if (pushed.checks && !isCurrent)
        return { ...details, edits: [], checks: [{ kind: 'unverifiable' }] };
      const edits = isCurrent
        ? pushed.edits.map((edit) => editFromWire(model, edit))
        : await olderEdits(pushed, model, settings.migrations, this.#defaults);
      return { ...details, edits, checks: pushed.checks?.map((it) => this.#checker.parse(it)) };
    } catch (thrown) {
      return { id: raw.id, refusal: refusalOf(thrown) };
    }
  }

  /**
   * Stops at the first refusal, even one from a receipt, because the later transactions may depend
   * on the refused one. It also stops at a transaction that has to be sent again, which gets no receipt.
   */
  async #processBatch(
    batch: readonly Parsed[],
    { request, cursor, losses, more }: Push,
    reservations: Reservations,
  ): Promise<Omit<PushAnswer, 'feed'>> {
    const claim = { device: request.envelope.device, losses, more };
    const outcomes: Outcome[] = [];
    const checks = checksOf(batch);
    // Only a check of a whole table needs this, and the comparison is not cheap.
    const appliedAsSent = checks.some(({ kind }) => kind === 'table')
      ? new Set<string>()
      : undefined;
    for (const [at, parsed] of batch.entries()) {
      let outcome = this.#receipts.get(parsed.id);
      if (!outcome && 'edits' in parsed) {
        const holds = await this.#checker.allHold(parsed.checks ?? [], cursor, appliedAsSent);
        const wait = reservations.waitFor(claim.device, parsed.edits);
        if (wait !== undefined || !holds) {
          const stale = holds ? [] : checksOf(batch.slice(at));
          if (wait === undefined) reservations.noteLoss(claim, stale);
          else reservations.keepPlace(claim, stale);
          return { outcomes, retry: wait ?? 'stale' };
        }
      }
      if (!outcome) {
        outcome = 'edits' in parsed ? await this.#process(parsed, request, appliedAsSent) : parsed;
        if ('refusal' in outcome) this.scope.log.refuse(outcome);
        this.#receipts.set(parsed.id, outcome);
      }
      outcomes.push(outcome);
      if ('refusal' in outcome) break;
    }
    reservations.noteProgress(claim, checks);
    return { outcomes };
  }

  /** It adds the transaction to `appliedAsSent` if the hub changes nothing in it. */
  async #process(
    parsed: Ready,
    request: SyncRequest,
    appliedAsSent: Set<string> | undefined,
  ): Promise<Outcome> {
    const { scope } = this;
    const { id, since } = parsed;
    const { device } = request.envelope;
    const isCall = parsed.checks !== undefined;
    const theirs = new HubTheirs(scope, device, since);
    const resolver = new CollisionResolver(request, parsed.resolutions, isCall);
    try {
      const edits = await this.#withSums(parsed.edits);
      await readReferrers(
        scope.rows,
        edits.filter(({ op }) => op === 'delete'),
      );
      const merged = await merge(edits, theirs, resolver, isCall ? 'call' : 'device');
      if (resolver.open.length > 0)
        return { id, refusal: resolver.refusal(), clashes: resolver.open };

      const own = new Set<Edit>(edits);
      for (const [at, edit] of merged.entries()) {
        if (edit.op === 'create' && !own.has(edit))
          merged[at] = await this.#completeRestore(edit, theirs);
      }
      const applied = await applyEdits(merged, scope, request);
      await this.#checker.noteCommit(id, applied);
      if (appliedAsSent && isSame(applied, parsed.edits)) appliedAsSent.add(id);
      return scope.log.append(parsed, { user: request.who.user, device }, applied);
    } catch (thrown) {
      return { id, refusal: refusalOf(thrown) };
    }
  }

  /** Turns each increment into a plain set, from the value that the field has at the hub. */
  async #withSums(edits: readonly KeyedEdit[]): Promise<readonly KeyedEdit[]> {
    if (!edits.some(({ increments }) => increments)) return edits;
    const { rows } = this.scope;
    const found = new Map<string, StoredRow | undefined>();
    for (const { table, key } of edits)
      found.set(identityOf(table, key), await rows.get(table, key));
    return rebaseIncrements(edits, (table, key) => found.get(identityOf(table, key))).map(
      withoutIncrements,
    );
  }

  /** Fills in the missing fields of a create by which a merge restores a deleted record. */
  async #completeRestore(edit: Edit, theirs: HubTheirs): Promise<Edit> {
    const { table, type: named = table } = edit;
    const key = edit.key!;
    // A set never includes the key, so the key is in `values` only if the merge found the deleted
    // record.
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

const withoutIncrements = ({ op, table, type, key, base, values }: KeyedEdit): KeyedEdit => ({
  op,
  table,
  type,
  key,
  base,
  values,
});

const isSame = (applied: readonly KeyedEdit[], sent: readonly KeyedEdit[]): boolean =>
  applied.length === sent.length &&
  applied.every((edit, at) => sameData(editToWire(edit), editToWire(withoutIncrements(sent[at]!))));
