import type { StoreWrite } from '../../engine/src/engine.js';
import { HoldfastError } from '../../engine/src/index.js';
import {
  type CallLog,
  type Change,
  type CommittedData,
  type ContextServices,
  type Entry,
  hasCode,
  type Identity,
  mayStore,
  type Operation,
  type Replica,
  type ResolveOptions,
  type RowSource,
  type SealedStore,
  storeKeys,
  type TableModel,
} from '../../engine/src/internal.js';
import type { SyncOptions, SyncStatus } from './api/sync.js';
import { CallRecorder, type RecordedCall } from './calls/call-recorder.js';
import { failingCheck } from './calls/read-log.js';
import { listNotices } from './calls/notices.js';
import { listHeld } from './ledger/held.js';
import { initialLedgerPatch } from './ledger/initial-ledger.js';
import { LedgerCommits } from './ledger/ledger-commits.js';
import { Ledger, type LedgerPatch } from './ledger/ledger.js';
import { outgoingOf, placeOf } from './ledger/outgoing.js';
import { syncKeys } from './ledger/sync-keys.js';
import { type Answered, discard, resolve, runWithAnswers } from './rounds/decisions.js';
import type { Device } from './rounds/device.js';
import { HubLink } from './rounds/hub-link.js';
import { Progress } from './rounds/progress.js';
import { Puller } from './rounds/pull.js';
import { Pusher, unsentOf } from './rounds/push.js';
import { Schedule } from './rounds/schedule.js';

const DEFAULT_INTERVAL_MS = 5000;
/** A round that needs more snapshots than this fails, and the next round starts after a backoff. */
const MAX_SNAPSHOTS = 2;
/** So does a round in which this many pushes in a row get no transaction applied or held. */
const MAX_FRUITLESS_PUSHES = 8;
/**
 * A page needs a moment to set its headers, so this many rounds may fail as unauthenticated before
 * the status reports it.
 */
const GRACE_ROUNDS = 2;

const NO_ISOLATION =
  "Holdfast: this app has procedures and sync, but names no isolation. With 'merge', which is the default, a procedure's changes merge field by field, so two offline devices that each take 1 from a stock of 10 leave 9. With 'serializable', a procedure runs again when the data that it read has changed, and they leave 8. Give syncWith() one of the two as its isolation.";

/** The engine's interface to sync. It connects the ledger to the rounds that push and pull. */
export class SyncedReplica implements Replica, Device {
  readonly services: ContextServices;
  readonly data: CommittedData;
  readonly link: HubLink;
  readonly commits: LedgerCommits;
  readonly accepted = new Map<string, number>();
  ledger: Ledger;

  readonly #pusher = new Pusher(this);
  readonly #puller = new Puller(this);
  readonly #progress: Progress;
  readonly #schedule: Schedule;
  readonly #isSerializable: boolean;
  #headersTime = 0;
  #graceRoundsLeft = GRACE_ROUNDS;
  readonly #onOnline = (): void => this.#schedule.retry();

  /** Nothing else may use the engine until this has resolved. */
  static async start(services: ContextServices, options: SyncOptions): Promise<void> {
    const { data } = services;
    const { model, shared, store, journal } = data;
    const replica = new SyncedReplica(services, options, await Ledger.load(store, journal.lastSeq));
    data.replica = replica;
    await dropUnusedCopies(store, replica.ledger).catch(() => {});
    const hasProcedures = services.routines.names.length > 0;
    if (process.env.NODE_ENV !== 'production' && hasProcedures && !options.isolation)
      console.warn(NO_ISOLATION);
    if (!replica.ledger.position) {
      const source = { tables: shared.tables, store };
      const patch = await initialLedgerPatch(model, source, store, journal.lastSeq + 1);
      await replica.commits.commitPatch(() => patch);
    }
    await replica.#progress.load();
    globalThis.addEventListener?.('online', replica.#onOnline);
    replica.#schedule.soon();
  }

  private constructor(services: ContextServices, options: SyncOptions, ledger: Ledger) {
    const { url, interval = DEFAULT_INTERVAL_MS } = options;
    this.services = services;
    this.data = services.data;
    this.#isSerializable = options.isolation === 'serializable';
    this.ledger = ledger;
    this.link = new HubLink(options);
    this.commits = new LedgerCommits(services, () => this.ledger);
    this.#progress = new Progress(this.data.store);
    this.#schedule = new Schedule(() => this.#round(), url === undefined ? Infinity : interval);
    this.data.observers.add({
      outdate: () => this.#progress.watchers.changed(),
      lose: () => {
        this.ledger.rollBackTo(this.data.journal.durableSeq);
        this.#progress.watchers.changed();
      },
    });
  }

  reportSyncing(): void {
    this.#progress.reportSyncing();
  }

  logFor(operation: Operation, { user }: Identity, rows: RowSource): CallLog | undefined {
    if (!this.#isSerializable) return undefined;
    // A `find` trigger can write during any read.
    const hasFindTrigger = [...this.services.triggers.values()].some(({ find }) => find);
    if (operation.kind !== 'begin' && !mayStore(operation) && !hasFindTrigger) return undefined;
    return new CallRecorder(rows, { operation, user, routines: this.services.routines });
  }

  record(
    by: object,
    entry: Entry,
    changes: readonly Change[],
    contents: ReadonlyMap<string, Uint8Array> = new Map(),
  ): StoreWrite {
    const own = this.commits.resultFor(by);
    const { log } = by as { log?: CallRecorder };
    const recorded = changes.length > 0 ? log?.recorded : undefined;
    const patch =
      own ?? this.#patchFor(entry, changes as Change<TableModel>[], [...contents.keys()], recorded);
    if (recorded) log!.latestPlace = placeOf(entry.seq);
    this.ledger.confirm(this.data.journal.durableSeq);
    const write = this.ledger.apply(entry.seq, patch);
    // A file may be removed from its record before it is uploaded, so sync keeps its own copy until
    // then.
    const kept = own ? (own.uploads ?? []) : [...contents, ...(recorded?.contents ?? [])];
    const files = [
      ...Array.from(own?.files ?? [], ([id, content]) => [storeKeys.file(id), content] as const),
      ...Array.from(kept, ([id, content]) => [syncKeys.file(id), content] as const),
    ];
    return { put: [...write.put, ...files], delete: write.delete };
  }

  async fetchFile(id: string): Promise<Uint8Array> {
    const content =
      (await this.data.store.readOptional(syncKeys.file(id))) ?? (await this.link.download(id));
    if (!content) {
      const message =
        'Neither this device nor the hub has the file. Its record may have lost it since the last sync.';
      throw new HoldfastError('NOT_FOUND', message, { id });
    }
    const storing = this.commits.commit(function* ({ context }) {
      return context.files.isReferenced(id) ? { files: new Map([[id, content]]) } : {};
    });
    // The caller still gets the content if it cannot be stored, for example on a full disk.
    await storing.catch(() => {});
    return content;
  }

  backUp(): (target: SealedStore) => Promise<void> {
    const put = this.ledger.values(this.data.journal.lastSeq);
    const files = this.ledger.fileKeys();
    return async (target) => {
      await target.write({ put, delete: [] });
      await copyValues(files, this.data.store, target);
    };
  }

  async restore(
    backup: Parameters<Replica['restore']>[0],
    seq: number,
  ): Promise<StoreWrite & { done(): void }> {
    const { model, store } = this.data;
    const ledger = await Ledger.load(backup.store, backup.state.seq);
    if (ledger.position) await copyValues(ledger.fileKeys(), backup.store, store);
    else ledger.apply(seq, await initialLedgerPatch(model, backup, store, seq));
    ledger.confirm(seq);
    const kept = new Set(ledger.fileKeys());
    return {
      put: ledger.values(seq),
      delete: (await store.keys(syncKeys.all)).filter((key) => !kept.has(key)),
      done: () => {
        this.ledger = ledger;
        this.#schedule.retry();
      },
    };
  }

  read(report: string, outdated: () => void): unknown {
    this.#progress.watchers.add(outdated);
    if (report === 'held') return listHeld(this.data.model, this.ledger);
    if (report === 'reruns') return listNotices(this.data.model, this.ledger);
    const counts = { unsent: unsentOf(this).length, held: this.ledger.held().length };
    return { ...this.#progress.report, ...counts } satisfies SyncStatus;
  }

  async serve(action: string, [subject, detail]: unknown[], again: boolean): Promise<unknown> {
    // A page that calls sync has had time to set its headers, and must see any failure of its call.
    this.#graceRoundsLeft = 0;
    if (action === 'now') return this.#schedule.now();
    if (action === 'setHeaders' || action === 'recallHeaders') {
      // After a takeover each tab sends the headers that it set last, and the most recent of them
      // win.
      if (action === 'recallHeaders' && (detail as number) <= this.#headersTime) return;
      this.#headersTime = detail as number;
      this.link.headers = subject as Record<string, string>;
      return this.#schedule.retry();
    }
    const answer = await this.#decide(action, subject, detail).catch((thrown: unknown) => {
      if (!again || !hasCode(thrown, 'NOT_FOUND')) throw thrown;
    });
    this.#schedule.retry();
    return answer;
  }

  #decide(action: string, id: unknown, detail: unknown): Promise<unknown> {
    if (action === 'resolve') return resolve(this, id, detail as ResolveOptions['resolve']);
    if (action === 'rerun') return runWithAnswers(this, id, detail as Answered[]);
    if (action === 'discard') return discard(this, id);
    if (action !== 'dismiss')
      throw new HoldfastError(
        'VERSION_CHANGED',
        'This page is newer than the worker that serves it.',
      );
    return this.commits.commitPatch(({ notices }) => ({
      notices: notices.filter((notice) => id !== undefined && notice.id !== id),
    }));
  }

  async close(): Promise<void> {
    globalThis.removeEventListener?.('online', this.#onOnline);
    this.link.close();
    await this.#schedule.close();
    await this.commits.drained();
    this.#progress.watchers.close();
  }

  #patchFor(
    entry: Entry,
    changes: readonly Change<TableModel>[],
    files: string[],
    recorded: RecordedCall | undefined,
  ): LedgerPatch {
    if (changes.length === 0) return {};
    const { seq, name, description, time } = entry;
    const { version } = this.data.model.layout;
    const since = this.ledger.position!.cursor?.seq ?? 0;
    this.#schedule.soon();
    const call = recorded && { call: recorded.call, checks: [...recorded.checks] };
    // The call has gone on from a transaction that sync has held meanwhile.
    if (this.ledger.at(call?.call.follows ?? '')?.verdict)
      call!.checks.push(failingCheck(changes[0]!.table));
    const details = { place: placeOf(seq), name, description, time, version, since, files };
    return { put: [outgoingOf(changes, { ...details, ...call })] };
  }

  /**
   * A round pushes before it pulls. Local work is then safe sooner, and fewer unsent transactions
   * overlap the pulled commits.
   */
  async #round(): Promise<void> {
    const { headers } = this.link;
    try {
      if (this.ledger.hasGap) throw changedWithoutSync();
      await this.#pushAndPull();
    } catch (thrown) {
      const isUnauthenticated = hasCode(thrown, 'UNAUTHENTICATED');
      if (isUnauthenticated && this.link.headers !== headers) return this.#round();
      if (isUnauthenticated && this.#graceRoundsLeft > 0) {
        this.#graceRoundsLeft--;
        this.#progress.reportSyncing();
      } else {
        this.#progress.failed(thrown);
      }
      throw thrown;
    }
    this.#graceRoundsLeft = 0;
    await this.#progress.succeeded();
  }

  /** A call that the hub has sent back is replayed on the pulled data, and pushed again. */
  async #pushAndPull(): Promise<void> {
    let snapshots = 0;
    let fruitless = 0;
    let stuck = 0;
    let heldBefore = 0;
    for (;;) {
      const seq = this.ledger.position?.cursor?.seq;
      const end = await this.#pusher.push();
      fruitless = this.accepted.size > 0 ? 0 : fruitless + 1;
      const isCurrent = await this.#puller.pull(end === 'stale');
      if (isCurrent && end === 'done') return;
      if (!isCurrent && ++snapshots > MAX_SNAPSHOTS)
        throw new HoldfastError('HUB_FAILED', "The hub's log does not go on from its snapshots.");
      // If the log has nothing new, another run will not help, as after a change made to the hub's tables by hand.
      const isStuck = end === 'stale' && isCurrent && this.ledger.position?.cursor?.seq === seq;
      stuck = isStuck ? stuck + 1 : 0;
      if (stuck > 1) await this.#pusher.holdStale();
      const held = this.ledger.held().length;
      if (held > heldBefore) fruitless = 0;
      heldBefore = held;
      if (fruitless > MAX_FRUITLESS_PUSHES)
        throw new HoldfastError(
          'HUB_FAILED',
          'The data that a call reads keeps changing at the hub. Sync will try again.',
        );
    }
  }
}

/** A restore that was killed leaves copies of files that no transaction in the ledger has. */
async function dropUnusedCopies(store: SealedStore, ledger: Ledger): Promise<void> {
  const used = new Set(ledger.fileKeys());
  const unused = (await store.keys(syncKeys.files)).filter((key) => !used.has(key));
  if (unused.length > 0) await store.write({ put: [], delete: unused });
}

async function copyValues(
  keys: readonly string[],
  from: SealedStore,
  to: SealedStore,
): Promise<void> {
  for (const key of keys)
    await to.write({ put: [[key, (await from.read([key]))[0]!]], delete: [] });
}

function changedWithoutSync(): HoldfastError {
  return new HoldfastError(
    'SYNC_MISMATCH',
    'This database was changed by an app without sync, so syncing would lose those changes. Export them, delete the database, and import them into a new one.',
  );
}
