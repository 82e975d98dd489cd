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
import { readAhead, readReferrers } from '../writing/read-ahead.js';
import { refusalOf } from '../writing/refusals.js';
import { ScopeDefaults } from '../writing/scope-defaults.js';
import { CollisionResolver } from './collision-resolver.js';
import { HubTheirs } from './hub-theirs.js';
import { olderEdits, rescaled } from './older-edits.js';
import { type RawTransaction, transactionOf } from './pushed-transaction.js';
import { checkedFeed, type SyncRequest } from './sync-request.js';

/**
 * A parsed transaction that is ready to be applied, or the outcome of one that needs no more work.
 */
type Parsed =
  (Omit<PushedTransaction, 'edits'> & { readonly edits: readonly KeyedEdit[] }) | Outcome;

/** One device's batch of transactions. */
export interface Push {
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
  #receipts = new Map<string, Outcome>();

  constructor(readonly scope: Scope) {
    this.#defaults = new ScopeDefaults(scope.rows);
  }

  async answer(pushes: readonly Push[]): Promise<PushAnswer[]> {
    const { log, rows } = this.scope;
    const feeds = pushes.map(({ request }) => checkedFeed(request.envelope, log));
    this.#receipts = await log.receipts(pushes.flatMap(({ batch }) => batch.map(({ id }) => id)));
    const batches: Parsed[][] = [];
    for (const push of pushes) batches.push(await this.#parseBatch(push));
    await readAhead(
      rows,
      batches.flat().flatMap((parsed) => ('edits' in parsed ? parsed.edits : [])),
    );

    const answers: PushAnswer[] = [];
    for (const [at, { request }] of pushes.entries()) {
      answers.push({ feed: feeds[at]!, outcomes: await this.#processBatch(batches[at]!, request) });
    }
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
      const { id, name, description, version, since, resolutions } = pushed;
      const edits =
        version === model.layout.version
          ? pushed.edits.map((edit) => editFromWire(model, edit))
          : await olderEdits(pushed, model, settings.migrations, this.#defaults);
      return { id, name, description, version, since, resolutions, edits };
    } catch (thrown) {
      return { id: raw.id, refusal: refusalOf(thrown) };
    }
  }

  /**
   * Stops at the first refusal, even one from a receipt, because the later transactions may depend
   * on the refused one.
   */
  async #processBatch(parsedBatch: readonly Parsed[], request: SyncRequest): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    for (const parsed of parsedBatch) {
      let outcome = this.#receipts.get(parsed.id);
      if (!outcome) {
        outcome = 'edits' in parsed ? await this.#process(parsed, request) : parsed;
        if ('refusal' in outcome) this.scope.log.refuse(outcome);
        this.#receipts.set(parsed.id, outcome);
      }
      outcomes.push(outcome);
      if ('refusal' in outcome) break;
    }
    return outcomes;
  }

  async #process(parsed: Exclude<Parsed, Outcome>, request: SyncRequest): Promise<Outcome> {
    const { scope } = this;
    const { id, since } = parsed;
    const { device } = request.envelope;
    const theirs = new HubTheirs(scope, device, since);
    const resolver = new CollisionResolver(request, parsed.resolutions);
    try {
      await readReferrers(
        scope.rows,
        parsed.edits.filter(({ op }) => op === 'delete'),
      );
      const merged = await merge(parsed.edits, theirs, resolver, 'device');
      if (resolver.open.length > 0)
        return { id, refusal: resolver.refusal(), clashes: resolver.open };

      const own = new Set<Edit>(parsed.edits);
      for (const [at, edit] of merged.entries()) {
        if (edit.op === 'create' && !own.has(edit))
          merged[at] = await this.#completeRestore(edit, theirs);
      }
      const applied = await applyEdits(merged, scope, request);
      return scope.log.append(parsed, { user: request.who.user, device }, applied);
    } catch (thrown) {
      return { id, refusal: refusalOf(thrown) };
    }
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
