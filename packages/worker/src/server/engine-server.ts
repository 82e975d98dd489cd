import type { App } from '../../../engine/src/index.js';
import {
  after,
  Engine,
  nextTask,
  settlesWithin,
  type UnlockedKeyring,
} from '../../../engine/src/internal.js';
import { IdbStore } from '../indexeddb/idb-store.js';
import { renewLog } from '../indexeddb/renew-log.js';
import { ClosableEndpoint } from '../wire/closable-endpoint.js';
import {
  type BroadcastMessage,
  type OpenRequest,
  sameTerm,
  type TabInfo,
  type Term,
  type WorkerMessage,
} from '../wire/messages.js';
import { names } from '../wire/names.js';
import { holdLock, watchLock } from '../wire/web-locks.js';
import { CHECKS_PER_LEASE, TabSession } from './tab-session.js';

const DEFAULT_LEASE_MS = 10_000;
/** A leader that closes gives the other tabs' calls and transactions this long to end. */
const HAND_OVER = { checks: 40, intervalMs: 50 };
/** A page that has not decided by then what to do about a failed store is taken to be frozen. */
const PAGE_DECIDES_WITHIN_MS = 15_000;

/**
 * Runs the engine in the worker, and serves it to the leader's page and to every tab that joins.
 */
export class EngineServer {
  readonly term: Term;
  readonly #name: string;
  readonly #engine: Engine;
  readonly #store: IdbStore;
  readonly #broadcast: ClosableEndpoint;
  /** By tab. */
  readonly #tabSessions = new Map<string, TabSession>();
  readonly #leaseTimer: ReturnType<typeof setInterval>;
  /** Settles when the page has decided to keep this worker in spite of a failed store. */
  #decision: Promise<unknown> | undefined;
  #carryOn: (() => void) | undefined;

  /** If another worker later claims the database, this one tells its page and stops serving. */
  static async open(
    app: App,
    request: OpenRequest,
    post: (message: WorkerMessage) => void,
  ): Promise<EngineServer> {
    void renewLog();
    const store = new IdbStore(request.name);
    try {
      const engine = await Engine.open(app, store, request);
      const server = new EngineServer(app, request.name, engine, store);
      engine.onSuperseded = () => {
        void server.close();
        post({ holdfast: 'superseded' });
      };
      engine.onRekeyed = () => post({ holdfast: 'rekeyed', keyring: server.access!.keyring });
      engine.thread.report = (calls) => {
        const suspects = calls.map((it) => ({
          ...it,
          link: server.#tabSessions.get(it.tab)?.link,
        }));
        post({ holdfast: 'running', suspects });
      };
      engine.store.onFailure = () => server.#askPage(post);
      // The worker never releases this lock, so its release tells the tabs that the worker is gone.
      const never = new AbortController().signal;
      if (!request.salvage) await holdLock(names.engine(request.name, server.term), never);
      const own = new TabSession(engine, new ClosableEndpoint(globalThis), request.visitor);
      server.#tabSessions.set(request.visitor.identity.tab, own);
      // The page starts to listen only when it has the reply to this call.
      void nextTask().then(() => own.greet(true));
      return server;
    } catch (thrown) {
      store.close();
      throw thrown;
    }
  }

  private constructor(app: App, name: string, engine: Engine, store: IdbStore) {
    this.term = { id: engine.greeting.database, epoch: engine.epoch };
    this.#name = name;
    this.#engine = engine;
    this.#store = store;
    this.#broadcast = new ClosableEndpoint(new BroadcastChannel(names.broadcast(name)));
    this.#broadcast.listen<BroadcastMessage>((message) => {
      if (message.type !== 'join' || !sameTerm(message.term, this.term)) return;
      void this.#accept(message.link, message.visitor);
    });
    const interval = Math.min((app.lease ?? DEFAULT_LEASE_MS) / CHECKS_PER_LEASE, 2 ** 30);
    this.#leaseTimer = setInterval(() => this.#checkLeases(), interval);
  }

  get access(): UnlockedKeyring | undefined {
    return this.#engine.data.store.access;
  }

  carryOn(): void {
    this.#carryOn?.();
  }

  /** Closes as soon as the other tabs are between calls, or after a short while. */
  async handOver(): Promise<void> {
    for (let check = 0; check < HAND_OVER.checks && this.#engine.isAtWork; check++)
      await new Promise<void>((resolve) => after(HAND_OVER.intervalMs, resolve));
    await this.close();
  }

  async close(): Promise<void> {
    clearInterval(this.#leaseTimer);
    this.#broadcast.close();
    await Promise.all([...this.#tabSessions.values()].map((tabSession) => tabSession.disconnect()));
    await this.#engine.close();
    this.#store.close();
  }

  /**
   * A new worker may reach a store that this one has lost, and would then find out what was stored.
   * So the page gets the chance to start one before any call is told of the failure.
   */
  async #askPage(post: (message: WorkerMessage) => void): Promise<void> {
    if (!this.#decision) {
      const decided = new Promise<void>((resolve) => (this.#carryOn = resolve));
      this.#decision = settlesWithin(decided, PAGE_DECIDES_WITHIN_MS).then(() => {
        this.#decision = undefined;
      });
      post({ holdfast: 'storeFailed' });
    }
    await this.#decision;
  }

  async #accept(link: string, tabInfo: TabInfo): Promise<void> {
    const { tab } = tabInfo.identity;
    const channel = await names.channel(this.#name, link, this.access);
    // A tab that joins again asks for the outcome of its calls, so its old session must end first.
    await this.#tabSessions.get(tab)?.disconnect();
    if (this.#broadcast.signal.aborted) return;
    const endpoint = new ClosableEndpoint(new BroadcastChannel(channel));
    const tabSession = new TabSession(this.#engine, endpoint, tabInfo, link);
    tabSession.greet(false);
    this.#tabSessions.set(tab, tabSession);
    watchLock(names.link(this.#name, link), endpoint.signal, () => {
      void tabSession.disconnect().then(() => {
        if (this.#tabSessions.get(tab) === tabSession) this.#tabSessions.delete(tab);
      });
    });
  }

  #checkLeases(): void {
    const tabSessions = [...this.#tabSessions.values()];
    const someoneWaits = this.#engine.hasLockWaits;
    for (const tabSession of tabSessions) {
      tabSession.checkLease(
        (time) =>
          someoneWaits ||
          tabSessions.some((other) => other !== tabSession && other.activeAt > time),
      );
    }
  }
}
