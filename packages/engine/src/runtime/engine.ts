import type { App } from '../api/app.js';
import type { Stack } from '../blocks/frame.js';
import { Routines } from '../blocks/routine.js';
import { Statistics } from '../blocks/statistics.js';
import { commitEventOf } from '../bus/commit-event.js';
import { CommittedData } from '../commits/committed-data.js';
import type { Opened } from '../commits/opened.js';
import type { Commit } from '../journal/journal.js';
import { LockSpaces } from '../locks/lock-spaces.js';
import { LockTable } from '../locks/lock-table.js';
import type { CallName, Greeting } from '../protocol/messages.js';
import { SqlCatalogue } from '../records/sql-text/sql-catalogue.js';
import { triggerTableOf } from '../records/workspace/triggers.js';
import { SchemaModel } from '../schema/schema-model.js';
import type { Credentials } from '../store/keyring.js';
import type { Store } from '../store/store.js';
import { TimedStore } from '../store/timed-store.js';
import { checkApp } from './check-app.js';
import type { ContextServices } from './context/context-services.js';
import { ThreadWatch } from './context/thread-watch.js';
import { openData, openSalvaged } from './opening/open-data.js';
import { ActivityWatch } from './session/activity-watch.js';
import type { SessionOptions } from './session/calls.js';
import type { Services } from './session/services.js';
import { Session } from './session/session.js';
import { SimpleReads } from './session/simple-reads.js';

const DEFAULT_LOCK_TIMEOUT_MS = 30_000;
const DEFAULT_MAX_RETRIES = 1000;

/** One open database, and the connections to it. It only wires the parts together. */
export class Engine {
  readonly data: CommittedData;
  readonly epoch: number;
  readonly thread: ThreadWatch;
  /** Called if another engine claims the store. */
  onSuperseded: (() => void) | undefined;
  onRekeyed: (() => void) | undefined;

  readonly #services: Services;
  readonly #opening: Pick<Greeting, 'isNew' | 'encrypted' | 'damaged'>;
  readonly #activity = new ActivityWatch();
  readonly #sessions = new Set<Session>();
  #joined = 0;
  #closing: Promise<void> | undefined;

  static async open(
    app: App,
    store: Store,
    options: Credentials & {
      readonly salvage?: boolean;
      readonly stopped?: readonly CallName[];
    } = {},
  ): Promise<Engine> {
    // The app is checked before the store is claimed, so a broken app does not displace a working
    // one.
    checkApp(app);
    const model = new SchemaModel(app.schema);
    const routines = new Routines(app.procedures as object);
    const triggers = triggerTableOf(model, app.triggers);
    const timed = new TimedStore(store, app.storeTimeout);
    const open = options.salvage ? openSalvaged : openData;
    const opened = await open(app, model, timed, options).catch((thrown: unknown) => {
      timed.close();
      throw thrown;
    });
    const engine = new Engine(app, timed, opened, {
      routines,
      triggers,
      thread: new ThreadWatch(options.stopped),
    });
    try {
      if (!options.salvage) await app.sync?.start(engine.#services as never);
      await engine.data.checkpointer.upgradeFormat();
    } catch (thrown) {
      await engine.close();
      throw thrown;
    }
    return engine;
  }

  private constructor(
    app: App,
    readonly store: TimedStore,
    opened: Opened,
    parts: Pick<Services, 'routines' | 'triggers' | 'thread'>,
  ) {
    const data = new CommittedData(app, opened, {
      stored: (commits) => this.#announce(commits),
      restored: (seq) => {
        for (const session of this.#sessions) session.post({ kind: 'restored', seq });
      },
      rekeyed: () => this.onRekeyed?.(),
      superseded: (error) => {
        this.onSuperseded?.();
        void this.close(error);
      },
    });
    store.onChange = () => {
      for (const session of this.#sessions)
        session.post({ kind: 'store', isStalled: store.isStalled });
    };
    const changed = (): void => this.#activity.changed();
    let contexts = 0;
    let transactions = 0;
    this.data = data;
    this.thread = parts.thread;
    this.epoch = opened.store.epoch;
    this.#opening = {
      isNew: opened.isNew,
      encrypted: opened.store.access !== undefined,
      damaged: opened.damaged,
    };
    const shared: ContextServices = {
      ...parts,
      app,
      data,
      defaults: opened.defaults,
      blocks: {
        errorDefault: app.errorDefault ?? 'throw',
        maxRetries: app.maxRetries ?? DEFAULT_MAX_RETRIES,
        statistics: app.statistics ? new Statistics() : undefined,
        traceTransactions: app.traceTransactions ?? false,
        nextTransactionId: () => ++transactions,
        transactionsChanged: changed,
        resumed: (stack) => this.thread.resumed(stack as Stack),
      },
      lockTable: new LockTable(
        app.lockPolicy ?? {},
        app.lockTimeout ?? DEFAULT_LOCK_TIMEOUT_MS,
        changed,
      ),
      lockSpaces: new LockSpaces(),
      catalogue: new SqlCatalogue(data.model, data.shared, data.slowQueries),
      nextContextId: () => ++contexts,
    };
    this.#services = {
      ...shared,
      activity: this.#activity,
      simpleReads: new SimpleReads(shared),
    };
  }

  /** What a connection has to know when it joins. */
  get greeting(): Greeting {
    const { checkpointer, journal } = this.data;
    return {
      database: checkpointer.manifest.id,
      seq: journal.durableSeq,
      isStoreStalled: this.store.isStalled,
      ...this.#opening,
    };
  }

  /** Whether any call or transaction is under way. */
  get isAtWork(): boolean {
    return this.#activity.contexts.size > 0;
  }

  get hasLockWaits(): boolean {
    return [...this.#activity.contexts].some(({ locks }) => locks.waiting);
  }

  attach(options: SessionOptions): Session {
    // The tab that runs the engine connects first.
    const tab = { ...options.identity, leader: this.#joined++ === 0 };
    const session: Session = new Session(this.#services, options, () => {
      this.#sessions.delete(session);
      this.#activity.tabs.delete(tab);
      this.#activity.changed();
    });
    this.#sessions.add(session);
    this.#activity.tabs.add(tab);
    this.#activity.changed();
    return session;
  }

  /** Ends every connection, by `error` if given, and waits for what is on its way to the store. */
  close(error?: unknown): Promise<void> {
    this.#closing ??= Promise.all([
      ...[...this.#sessions].map((session) => session.close(error)),
      this.data.replica?.close(),
    ]).then(() => {
      this.#activity.close();
      this.thread.close();
      this.#services.simpleReads.close();
      return this.data.close().finally(() => this.store.close());
    });
    return this.#closing;
  }

  #announce(commits: readonly Commit[]): void {
    const tables = [
      ...new Set(commits.flatMap(({ entry }) => entry.tables.map(({ name }) => name))),
    ];
    const { seq } = commits.at(-1)!.entry;
    const { listening, model } = this.data;
    const events =
      listening.size > 0
        ? commits.map((commit) => commitEventOf(model, commit.entry, commit))
        : undefined;
    for (const session of this.#sessions) {
      session.post({
        kind: 'stored',
        seq,
        tables,
        commits: listening.has(session) ? events : undefined,
      });
    }
  }
}
