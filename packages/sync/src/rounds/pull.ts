import { HoldfastError } from '../../../engine/src/index.js';
import { hasCode, messageOf, nextTask, sameData, type Work } from '../../../engine/src/internal.js';
import type { LedgerPatch } from '../ledger/ledger.js';
import { baseIdOf, type Outgoing } from '../ledger/outgoing.js';
import { Diverged, type Rebase } from '../ledger/rebase.js';
import type { PulledCommit } from '../protocol/messages.js';
import { readEdits } from './answers.js';
import { type Device, positionAfter } from './device.js';
import { pullPage } from './pull-page.js';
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

  /** Returns false if a snapshot is needed. The caller must push, and then call this again. */
  async pull(): Promise<boolean> {
    const { ledger, data, accepted } = this.#device;
    const { cursor, version } = ledger.position!;
    if (!cursor || version !== data.model.layout.version) this.#download ??= new SnapshotDownload();
    try {
      if (this.#download && !(await this.#applySnapshot(this.#download))) return this.#startOver();
      await this.#withdrawHeld();
      if (!(await this.#followLog())) return this.#startOver();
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
    const included = (): Outgoing[] => this.#acceptedUpTo(download.cursor!.seq);
    await device.commits.commit(
      function* (rebase) {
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
        return { remove, position: positionAfter(device, download.feed!, download.cursor) };
      },
      { name: 'snapshot' },
    );
    this.#download = undefined;
    return true;
  }

  /**
   * Withdraws the held transactions from the tables. It also removes from the ledger the accepted
   * transactions that the cursor has already passed.
   */
  async #withdrawHeld(): Promise<void> {
    const findDue = (): { held: Outgoing[]; remove: Outgoing[] } => {
      const { ledger } = this.#device;
      const held = ledger.held().filter(({ shown }) => shown);
      return { held, remove: this.#acceptedUpTo(ledger.position?.cursor?.seq ?? 0) };
    };
    const pending = findDue();
    if (pending.held.length === 0 && pending.remove.length === 0) return;
    await this.#device.commits.commit(
      function* (rebase) {
        const { held, remove } = findDue();
        yield* rebase.withdraw([...held, ...remove]);
        return { remove };
      },
      { name: 'hold' },
    );
  }

  async #followLog(): Promise<boolean> {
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
        await this.#applyAll(rest);
      } catch (thrown) {
        if (hasCode(thrown, 'LOCKED')) this.#page = rest;
        throw thrown;
      }
      more = page.more || waited;
    }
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
        if (device.ledger.position?.cursor?.seq !== first.seq - 1)
          throw new HoldfastError('STOPPED', 'The database was restored from a backup meanwhile.');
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
    for (const commit of commits) {
      const mine = own(commit);
      if (!mine?.shown || !sameData(mine.edits, commit.edits)) break;
      if (mine.after.some((it) => !unchanged.has(it) && this.#device.ledger.at(it)?.shown)) break;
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
    if (mine) yield* rebase.withdraw([mine]);
    yield* rebase.applyCommit(readEdits(rebase.context.model, commit.edits));
    return { ...patch, remove: mine && [mine] };
  }

  #acceptedUpTo(seq: number): Outgoing[] {
    const { ledger, accepted } = this.#device;
    return [...ledger.transactions].filter(({ id }) => (accepted.get(id) ?? Infinity) <= seq);
  }
}
