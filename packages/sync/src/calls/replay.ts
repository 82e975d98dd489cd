import type { HoldfastError } from '../../../engine/src/index.js';
import {
  type ContextServices,
  hasCode,
  sameData,
  type Statements,
  type Work,
} from '../../../engine/src/internal.js';
import { FootprintIndex } from '../ledger/footprint-index.js';
import { footprintOf } from '../ledger/footprint.js';
import type { CommitResult } from '../ledger/ledger-commits.js';
import type { Ledger } from '../ledger/ledger.js';
import { hasEdits, type Outgoing, type Verdict } from '../ledger/outgoing.js';
import { Rebase } from '../ledger/rebase.js';
import { RecordSet } from '../ledger/record-set.js';
import type { StoredNotice } from '../ledger/stored-call.js';
import { rebaseIncrements } from '../protocol/increments.js';
import type { ReadCheck, WireEdit, WireValue } from '../protocol/messages.js';
import { checkFromWire, digestOf } from '../protocol/read-checks.js';
import { editOf } from '../protocol/row-edits.js';
import { editFromWire, editToWire, type KeyedEdit } from '../protocol/wire-edits.js';
import { runOf, withNotice, withoutNotice } from './notices.js';
import { fieldWritesOf, nameOfField, overwritesOf } from './overwrites.js';
import { rowsFor } from './read-log.js';
import { type Downloads, ReplayFiles } from './replay-files.js';
import { runAgain } from './run-again.js';
import { collisionVerdict } from './verdicts.js';

/** What happens between withdrawing the device's transactions and replaying them. */
export interface Incoming {
  /** Commits of the hub's log, each with the device's own transaction if it is one. */
  readonly commits?: readonly { readonly edits: readonly WireEdit[]; readonly own?: Outgoing }[];
  readonly snapshot?: RecordSet;
  /** Further transactions that leave the ledger. */
  readonly remove?: readonly Outgoing[];
  /** A held transaction as the user has changed it. */
  readonly put?: Outgoing;
}

/**
 * Rebuilds the device's unsent work on new data, in one transaction. It withdraws all of that work,
 * applies what has come in, and goes through the work in order. A call whose reads still hold keeps
 * its changes, and any other runs again, so no run sees work that came after it.
 *
 * Afterwards each call that is shown is right for the hub's data at the cursor plus the transactions
 * shown before it. A check of a whole table relies on that.
 */
export class Replay {
  readonly #services: ContextServices;
  readonly #statements: Statements;
  readonly #ledger: Ledger;
  /** The transactions that the hub is known to have applied, by id. */
  readonly #accepted: ReadonlyMap<string, number>;
  readonly #files: ReplayFiles;

  /** The storage tables that may differ, at this point of the replay, from what they were before it. */
  readonly #changedTables = new Set<string>();
  /** The fields that replayed transactions have set. */
  readonly #ownFields = new Set<string>();
  /** The values that fields had before the device's work so far first set them, whether that work stands or not. */
  readonly #firstValues = new Map<string, WireValue>();
  /** The places of the held transactions so far, and of the plain writes that depend on them. */
  readonly #held = new Set<string>();
  readonly #shown = new FootprintIndex();
  #notices: readonly StoredNotice[];
  /** An earlier transaction waits for the hub to merge it, so a call could only run on the wrong data. */
  #awaitsMerge = false;
  /** A replay that follows a pull knows which calls the hub has applied. Any other does not. */
  #followsPull = false;

  constructor(
    services: ContextServices,
    statements: Statements,
    ledger: Ledger,
    accepted: ReadonlyMap<string, number>,
    downloads: Downloads,
  ) {
    this.#accepted = accepted;
    this.#files = new ReplayFiles(services.data, downloads);
    this.#services = services;
    this.#statements = statements;
    this.#ledger = ledger;
    this.#notices = ledger.notices;
  }

  /** The caller must have locked every table. */
  async run({ commits = [], snapshot, remove = [], put }: Incoming): Promise<CommitResult> {
    this.#followsPull = commits.length > 0 || snapshot !== undefined;
    // A transaction that leaves although the hub has not applied it has been discarded.
    for (const it of remove)
      if (!this.#accepted.has(it.id)) this.#notices = withoutNotice(this.#notices, it);
    const { model, workspace, stack, files } = this.#statements.context;
    const start = workspace.snapshot();
    const all = [...this.#ledger.transactions];
    await this.#write((rebase) => rebase.withdraw(all));

    for (const { shown, edits } of remove) if (shown) this.#noteChanged(edits);
    const gone = new Set([...remove, ...commits.flatMap(({ own }) => own ?? [])]);
    const firstCall = all.find((it) => it.call && it.shown && !gone.has(it));
    for (const { edits, own } of commits) {
      await this.#write((rebase) => rebase.write(this.#parse(edits)));
      // A call has not seen the device's later transactions, although the hub may have applied them first.
      const isSeen = own?.shown && (!firstCall || own.place < firstCall.place);
      if (!isSeen || !hasEdits(own, edits)) this.#noteChanged([...edits, ...(own?.edits ?? [])]);
    }
    if (snapshot) {
      const present = RecordSet.of(model, (table) => workspace.rows(table, '', []));
      await this.#write((rebase) => rebase.write(present.changesTo(snapshot).map(editOf)));
      for (const { name } of model.storedTables) this.#changedTables.add(name);
    }

    const changed: Outgoing[] = [];
    for (const stored of all.filter((it) => !gone.has(it))) {
      await stack.unwinding.pauseIfDue();
      const replayed = this.#files.withDropped(
        await this.#replay(stored.place === put?.place ? put : stored),
      );
      if (replayed.shown !== stored.shown || !hasEdits(stored, replayed.edits))
        this.#noteChanged([...stored.edits, ...replayed.edits]);
      for (const [name, { base }] of fieldWritesOf(stored.shown ? stored.edits : []))
        if (!this.#firstValues.has(name)) this.#firstValues.set(name, base);
      if (!sameData(replayed, stored)) changed.push(replayed);
    }
    this.#files.checkNoneMissing();

    // Users see one change from the old outcome to the new, and none of the steps between.
    const net = RecordSet.netOf(workspace.writes.changes.slice(start.stored));
    workspace.restore(start);
    await this.#write((rebase) => rebase.write(net.map(editOf)));
    const contents = [...this.#files.made];
    return {
      put: changed,
      remove: [...gone],
      notices: this.#notices === this.#ledger.notices ? undefined : this.#notices,
      reindexes: true,
      files: new Map(contents.filter(([id]) => files.isReferenced(id))),
      uploads: new Map(contents),
    };
  }

  async #replay(transaction: Outgoing): Promise<Outgoing> {
    const { place, verdict, call, after } = transaction;
    const hidden = { ...transaction, shown: false };
    if (verdict || (!call && after.some((it) => this.#held.has(it)))) {
      this.#held.add(place);
      return call ? { ...hidden, after: [] } : hidden;
    }

    const isCurrent = transaction.version === this.#statements.context.model.layout.version;
    const reapplied =
      isCurrent && this.#mayStand(transaction) && (await this.#reapply(transaction));
    if (reapplied) return reapplied;
    if (call && !this.#awaitsMerge) return this.#runAgain(transaction);
    this.#awaitsMerge = true;
    return call ? { ...hidden, after: [] } : hidden;
  }

  /** Whether a transaction's changes are still what it would make. */
  #mayStand({ call, checks = [], shown }: Outgoing): boolean {
    if (!call) return true;
    if (this.#held.has(call.follows ?? '')) return false;
    // A call that comes back runs again if it can. Nobody has watched its tables meanwhile.
    if (!shown && (call.operation !== undefined || checks.some(({ where }) => !where)))
      return false;
    return checks.every((it) => this.#holds(it));
  }

  #holds(check: ReadCheck): boolean {
    if (!check.where) return check.digest === undefined && !this.#changedTables.has(check.table);
    const { model, workspace } = this.#statements.context;
    try {
      const parsed = checkFromWire(model, check);
      return digestOf(parsed.table, rowsFor(workspace, parsed), parsed.fields) === check.digest;
    } catch (thrown) {
      // The call was made under an older schema.
      if (
        ['UNKNOWN_TABLE', 'UNKNOWN_COLUMN', 'VALIDATION'].includes((thrown as HoldfastError).code)
      )
        return false;
      throw thrown;
    }
  }

  /** Applies a transaction's edits as they are. Returns nothing if they no longer fit the data. */
  async #reapply(transaction: Outgoing): Promise<Outgoing | undefined> {
    const { workspace } = this.#statements.context;
    const start = workspace.writes.changes.length;
    try {
      const edits = rebaseIncrements(this.#parse(transaction.edits), (table, key) =>
        workspace.row(table, key),
      );
      await this.#write((rebase) => rebase.write(edits));
      return this.#show({ ...transaction, edits: edits.map(editToWire) }, start);
    } catch (thrown) {
      const codes = ['SYNC_MISMATCH', 'UNIQUE', 'REFERENCE', 'VALIDATION'] as const;
      if (codes.some((code) => hasCode(thrown, code))) return undefined;
      throw thrown;
    }
  }

  async #runAgain(transaction: Outgoing): Promise<Outgoing> {
    const { model, workspace } = this.#statements.context;
    const start = workspace.snapshot();
    const hold = (verdict: Verdict): Outgoing => {
      workspace.restore(start);
      this.#held.add(transaction.place);
      return { ...transaction, shown: false, after: [], verdict };
    };
    const run = await runAgain(this.#services, this.#statements, transaction, this.#files);
    if ('refusal' in run) return hold(run);

    const { collisions, overwritten } = overwritesOf(
      transaction,
      run.edits,
      (name, value) => this.#ownFields.has(name) || sameData(this.#firstValues.get(name), value),
    );
    const chosen = this.#choicesFor(transaction, run.edits);
    const open = collisions.filter((it) => !chosen.has(nameOfField(it)));
    if (open.length > 0) return hold(collisionVerdict(open));
    const corrections = [...chosen.values()].flat();
    try {
      await this.#write((rebase) => rebase.write(this.#parse(corrections)));
    } catch (thrown) {
      if (!hasCode(thrown, 'UNIQUE') && !hasCode(thrown, 'REFERENCE')) throw thrown;
      return hold(collisionVerdict(collisions));
    }

    this.#files.noteRun(transaction, run.files);
    const { call, checks } = run;
    const { id, run: runs = 0 } = transaction;
    const isApplied = transaction.isApplied ?? (this.#accepted.has(id) || undefined);
    const edits = [...run.edits, ...corrections];
    const latest = {
      ...transaction,
      isApplied,
      call,
      checks,
      edits,
      version: model.layout.version,
      files: [...run.files.keys()],
      run: runs + 1,
      replacedRuns: this.#followsPull
        ? transaction.replacedRuns
        : { ...transaction.replacedRuns, [runs]: runOf(transaction) },
    };
    if (!isApplied)
      this.#notices = withNotice(this.#notices, transaction, runOf(latest), overwritten);
    return this.#show(latest, start.stored);
  }

  /** For each field that the user has decided, the edit that puts the chosen value in, if one is needed. */
  #choicesFor({ resolutions = [] }: Outgoing, edits: readonly WireEdit[]): Map<string, WireEdit[]> {
    const chosen = new Map<string, WireEdit[]>();
    const writes = resolutions.length > 0 ? fieldWritesOf(edits) : undefined;
    for (const { table, key, field, theirs, choice } of resolutions) {
      const name = nameOfField({ table, key, field });
      const write = writes!.get(name);
      if (!write || !sameData(write.base, theirs)) continue;
      const value =
        choice === 'mine' ? write.value : choice === 'theirs' ? write.base : choice.value;
      const edit: WireEdit = {
        op: 'set',
        table,
        key,
        base: { [field]: write.value },
        values: { [field]: value },
      };
      chosen.set(name, sameData(value, write.value) ? [] : [edit]);
    }
    return chosen;
  }

  /** The transaction's changes are those of the write set from `start` on. */
  #show(transaction: Outgoing, start: number): Outgoing {
    const changes = this.#statements.context.workspace.writes.changes.slice(start);
    const footprint = footprintOf(changes, transaction.files);
    const after = this.#shown.overlapping(footprint, 'last');
    this.#shown.add(transaction.place, footprint);
    for (const name of fieldWritesOf(transaction.edits).keys()) this.#ownFields.add(name);
    return { ...transaction, ...footprint, after, shown: true };
  }

  #noteChanged(edits: readonly WireEdit[]): void {
    const { model } = this.#statements.context;
    for (const { table } of edits)
      this.#changedTables.add(model.findTable(table)?.storage.name ?? table);
  }

  #parse(edits: readonly WireEdit[]): KeyedEdit[] {
    return edits.map((edit) => editFromWire(this.#statements.context.model, edit));
  }

  /** One statement, which is applied whole or not at all. */
  #write(work: (rebase: Rebase) => Work<void>): void | Promise<void> {
    const { context } = this.#statements;
    return this.#statements.write(0, ({ guard }) => work(new Rebase(context, guard, this.#ledger)));
  }
}
