import { HoldfastError } from '../../../engine/src/index.js';
import { hasCode, messageOf, nextTask, type Work } from '../../../engine/src/internal.js';
import type { Ledger, LedgerPatch, Position } from '../ledger/ledger.js';
import { baseIdOf, hasEdits, type Outgoing } from '../ledger/outgoing.js';
import { Diverged, type Rebase } from '../ledger/rebase.js';
import type { Cursor, PulledCommit } from '../protocol/messages.js';
import type { KeyedEdit } from '../protocol/wire-edits.js';
import { readEdits } from './answers.js';
import { type Device, positionAfter, replay } from './device.js';
import { pullPage } from './pull-page.js';
import { askForReceipts, settleReplacedRuns } from './receipts.js';
import { SnapshotDownload } from './snapshot-download.js';

/** After this many commits, other tasks get a chance to run. */
const COMMITS_PER_TASK = 64;

/** Commits that have arrived and are not applied yet. A lock may keep them waiting. */
interface Page {
  readonly feed: string;
  readonly commits: PulledCommit[];
  readonly more: boolean;
}

/** Brings the tables up to date with the hub's log, from the cursor or from a snapshot. */
export class Puller {
  readonly #device: Device;
  #page: Page | undefined;
  #download: SnapshotDownload | undefined;

  constructor(device: Device) {
    this.#device = device;
  }

  /**
   * Returns false if a snapshot is needed. The caller must push, and then call this again. `isStale`
   * means that the hub has found a read of a call changed.
   */
  async pull(isStale: boolean): Promise<boolean> {
    await settleReplacedRuns(this.#device);
    const { ledger, data, accepted } = this.#device;
    const { cursor, version } = ledger.position!;
    if (!cursor || version !== data.model.layout.version) this.#download ??= new SnapshotDownload();
    try {
      if (this.#download && !(await this.#applySnapshot(this.#download))) return this.#startOver();
      const isReplayDue = await this.#withdrawHeld();
      if (!(await this.#followLog(isReplayDue || isStale))) return this.#startOver();
    } catch (thrown) {
      // The hub enforces these constraints, so a violation means that the device's tables are
      // wrong.
      const violatesConstraint = hasCode(thrown, 'UNIQUE') || hasCode(thrown, 'REFERENCE');
      if (!(thrown instanceof Diverged) && !violatesConstraint) throw thrown;
      console.warn(`Holdfast: sync starts again from a snapshot. ${messageOf(thrown)}`);
      return this.#startOver();
    }
    // The whole log has been read. An accepted transaction that was not in it must be pushed again.
    accepted.clear();
    return true;
  }

  #startOver(): false {
    // The hub may have been restored to a time before it accepted these transactions.
    this.#device.accepted.clear();
    this.#page = undefined;
    this.#download = new SnapshotDownload();
    return false;
  }

  async #applySnapshot(download: SnapshotDownload): Promise<boolean> {
    const device = this.#device;
    device.reportSyncing();
    if (!(await download.complete(device))) return false;
    // A push among calls may end before it has asked about each transaction. One that the snapshot
    // has already would be replayed on top of its own changes.
    const { ledger, accepted } = device;
    if (ledger.hasCalls)
      await askForReceipts(
        device,
        [...ledger.transactions].filter(({ id }) => !accepted.has(id)),
      );
    const included = (): Outgoing[] => this.#acceptedUpTo(download.cursor!.seq);
    const position = (): Position => positionAfter(device, download.feed!, download.cursor);
    const applying = device.commits.commit(
      function* (rebase) {
        if (rebase.ledger.hasCalls) throw new ReplayNeeded();
        // Comparing all records is slow, so first check that the lock which stopped the last
        // attempt is free.
        const { stoppedAt } = download;
        if (stoppedAt) yield* rebase.guard.lock(stoppedAt.table, stoppedAt.key, false);
        const remove = included();
        try {
          yield* rebase.applySnapshot(download.records, new Set(remove));
        } finally {
          download.stoppedAt = rebase.lastEdit;
        }
        return { remove, position: position() };
      },
      { name: 'snapshot' },
    );
    if (await needsReplay(applying))
      await replay(
        device,
        () => ({ snapshot: download.records, remove: included(), position: position() }),
        'snapshot',
      );
    this.#download = undefined;
    return true;
  }

  /**
   * Withdraws the held transactions from the tables. It also removes from the ledger the accepted
   * transactions that the cursor has already passed. Among calls that takes a replay, which is left to
   * the caller if this returns true.
   */
  async #withdrawHeld(): Promise<boolean> {
    const findDue = (): { held: Outgoing[]; remove: Outgoing[] } => {
      const { ledger } = this.#device;
      const held = ledger.held().filter(({ shown }) => shown);
      return { held, remove: this.#acceptedUpTo(ledger.position?.cursor?.seq ?? 0) };
    };
    const pending = findDue();
    if (pending.held.length === 0 && pending.remove.length === 0) return false;
    const withdrawing = this.#device.commits.commit(
      function* (rebase) {
        if (rebase.ledger.hasCalls) throw new ReplayNeeded();
        const { held, remove } = findDue();
        yield* rebase.withdraw([...held, ...remove]);
        return { remove };
      },
      { name: 'hold' },
    );
    return needsReplay(withdrawing);
  }

  async #followLog(isReplayDue: boolean): Promise<boolean> {
    const device = this.#device;
    for (let more = true; more;) {
      const { cursor, feed } = device.ledger.position!;
      if (!cursor) return false;
      // A page that waited for a lock may lack commits that the hub has accepted since, so another
      // page is fetched after it.
      const waited = this.#page?.feed === feed && this.#page?.commits[0]?.seq === cursor.seq + 1;
      const page = waited ? this.#page! : await pullPage(device, cursor);
      if ('gone' in page) return false;
      const rest = { ...page, commits: [...page.commits] };
      this.#page = undefined;
      try {
        if (await needsReplay(this.#applyAll(rest))) return await this.#replayOn(rest);
      } catch (thrown) {
        if (hasCode(thrown, 'LOCKED')) this.#page = rest;
        throw thrown;
      }
      more = page.more || waited;
    }
    const { ledger } = device;
    const waitsForRun = ({ call, shown, verdict }: Outgoing): boolean =>
      Boolean(call && !shown && !verdict);
    if (isReplayDue || (ledger.hasCalls && [...ledger.transactions].some(waitsForRun)))
      await replay(device, () => ({ remove: this.#acceptedUpTo(ledger.position!.cursor!.seq) }));
    return true;
  }

  /** Fetches the rest of the log, so that the calls are replayed only once, on all of it. */
  async #replayOn({ feed, commits: first, more }: Page): Promise<boolean> {
    const device = this.#device;
    const commits = [...first];
    const end = (): Cursor => ({ seq: commits.at(-1)!.seq, id: commits.at(-1)!.id });
    while (more) {
      const page = await pullPage(device, end());
      if ('gone' in page) return false;
      for (const commit of page.commits) commits.push(commit);
      more = page.more;
    }
    await replay(device, (ledger) => {
      checkFollows(ledger, commits[0]!);
      const byId = new Map(Array.from(ledger.transactions, (it) => [baseIdOf(it.id), it]));
      for (const { edits } of commits) readEdits(device.data.model, edits);
      return {
        commits: commits.map(({ id, edits }) => ({ edits, own: byId.get(baseIdOf(id)) })),
        remove: this.#acceptedUpTo(commits[0]!.seq - 1),
        position: positionAfter(device, feed, end()),
      };
    });
    return true;
  }

  async #applyAll({ feed, commits }: Page): Promise<void> {
    if (commits.length === 0) return;
    const device = this.#device;
    const places = new Map(
      Array.from(device.ledger.transactions, (it) => [baseIdOf(it.id), it.place]),
    );
    const own = ({ id }: PulledCommit): Outgoing | undefined =>
      device.ledger.at(places.get(baseIdOf(id)) ?? '');
    device.reportSyncing();
    const stored: Promise<unknown>[] = [];
    for (let done = 1; commits.length > 0; done++) {
      const [first] = commits as [PulledCommit];
      let taken = 1;
      const committing = device.commits.begin((rebase) => {
        checkFollows(device.ledger, first);
        const unchanged = this.#unchangedOwn(commits, own);
        taken = Math.max(1, unchanged.length);
        const { seq, id } = commits[taken - 1]!;
        const patch = { position: positionAfter(device, feed, { seq, id }), remove: unchanged };
        return this.#apply(rebase, unchanged.length > 0 ? undefined : first, own(first), patch);
      }, first);
      // If the earlier commits could not be stored, their error is the one to report.
      const pending = await committing.catch(async (thrown: unknown) => {
        await Promise.all(stored);
        throw thrown;
      });
      stored.push(pending.stored);
      commits.splice(0, taken);
      if (done % COMMITS_PER_TASK === 0) await nextTask();
    }
    await Promise.all(stored);
  }

  /**
   * The device's own transactions at the start of a page that the hub applied unchanged. They are
   * in the tables already, so only the ledger has to change.
   */
  #unchangedOwn(
    commits: readonly PulledCommit[],
    own: (commit: PulledCommit) => Outgoing | undefined,
  ): Outgoing[] {
    const unchanged = new Map<string, Outgoing>();
    const calls = shownCallsOf(this.#device.ledger);
    let nextCall: Outgoing | undefined;
    for (const commit of commits) {
      const mine = own(commit);
      if (!mine?.shown || !hasEdits(mine, commit.edits)) break;
      if (mine.after.some((it) => !unchanged.has(it) && this.#device.ledger.at(it)?.shown)) break;
      // It must not overtake a call, which has not seen it.
      nextCall ??= calls.next().value;
      if (nextCall && nextCall.place < mine.place) break;
      if (nextCall === mine) nextCall = undefined;
      unchanged.set(mine.place, mine);
    }
    return [...unchanged.values()];
  }

  *#apply(
    rebase: Rebase,
    commit: PulledCommit | undefined,
    mine: Outgoing | undefined,
    patch: LedgerPatch,
  ): Work<LedgerPatch> {
    if (!commit) return patch;
    const { ledger, context } = rebase;
    const edits = readEdits(context.model, commit.edits);
    if (ledger.hasCalls && (mine || concernsLedger(edits, ledger))) throw new ReplayNeeded();
    if (mine) yield* rebase.withdraw([mine]);
    yield* rebase.applyCommit(edits);
    return { ...patch, remove: mine && [mine] };
  }

  #acceptedUpTo(seq: number): Outgoing[] {
    const { ledger, accepted } = this.#device;
    return [...ledger.transactions].filter(({ id }) => (accepted.get(id) ?? Infinity) <= seq);
  }
}

/** Ends a commit, before it has changed anything, that may alter what a call in the ledger has read. */
class ReplayNeeded extends Error {}

const needsReplay = (committing: Promise<void>): Promise<boolean> =>
  committing.then(
    () => false,
    (thrown: unknown) => thrown instanceof ReplayNeeded || Promise.reject(thrown),
  );

/** Whether edits are to a table that the ledger's transactions use, or to one that a reference joins to such a table. */
function concernsLedger(edits: readonly KeyedEdit[], { tablesInUse }: Ledger): boolean {
  return edits.some(({ table }) =>
    [
      table,
      ...table.references.map(({ parent }) => parent),
      ...table.referrers.map(({ child }) => child),
    ]
      .flatMap(({ name, types }) => [name, ...types.keys()])
      .some((name) => tablesInUse.has(name)),
  );
}

function* shownCallsOf(ledger: Ledger): Generator<Outgoing, undefined> {
  if (ledger.hasCalls) for (const it of ledger.transactions) if (it.call && it.shown) yield it;
}

function checkFollows({ position }: Ledger, { seq }: PulledCommit): void {
  if (position?.cursor?.seq !== seq - 1)
    throw new HoldfastError('STOPPED', 'The database was restored from a backup meanwhile.');
}
