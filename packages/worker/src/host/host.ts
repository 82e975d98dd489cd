import type { App } from '../../../engine/src/index.js';
import { type Access, Engine, nextTask } from '../../../engine/src/internal.js';
import { IdbStore } from '../indexeddb/idb-store.js';
import { renewLog } from '../indexeddb/renew-log.js';
import { Line } from '../wire/line.js';
import {
  type LobbyMessage,
  type OpenRequest,
  sameTerm,
  type Term,
  type Visitor,
  type WorkerMessage,
} from '../wire/messages.js';
import { names } from '../wire/names.js';
import { holdLock, watchLock } from '../wire/web-locks.js';
import { CHECKS_PER_LEASE, Guest } from './guest.js';

const DEFAULT_LEASE_MS = 10_000;

/** The engine in its worker, serving the leader's page and every tab that asks to join. */
export class Host {
  readonly term: Term;
  readonly #name: string;
  readonly #engine: Engine;
  readonly #store: IdbStore;
  readonly #lobby: Line;
  /** By tab. */
  readonly #guests = new Map<string, Guest>();
  readonly #leaseTimer: ReturnType<typeof setInterval>;

  /** If another worker claims the database, this one says so and is silent from then on. */
  static async open(
    app: App,
    request: OpenRequest,
    say: (message: WorkerMessage) => void,
  ): Promise<Host> {
    void renewLog();
    const store = new IdbStore(request.name);
    try {
      const engine = await Engine.open(app, store, request);
      const host = new Host(app, request.name, engine, store);
      engine.onSuperseded = () => (void host.close(), say({ holdfast: 'superseded' }));
      engine.onRekeyed = () => say({ holdfast: 'rekeyed', keyring: host.access!.keyring });
      // Never released: the end of this lock tells the tabs that the worker is gone.
      const forGood = new AbortController().signal;
      if (!request.salvage) await holdLock(names.engine(request.name, host.term), forGood);
      const own = new Guest(engine, new Line(globalThis), request.visitor);
      host.#guests.set(request.visitor.identity.tab, own);
      // The page listens once it has the reply to this call.
      void nextTask().then(() => own.welcome(true));
      return host;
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
    this.#lobby = new Line(new BroadcastChannel(names.lobby(name)));
    this.#lobby.listen<LobbyMessage>((message) => {
      if (message.type !== 'join' || !sameTerm(message.term, this.term)) return;
      void this.#admit(message.link, message.visitor);
    });
    const interval = Math.min((app.lease ?? DEFAULT_LEASE_MS) / CHECKS_PER_LEASE, 2 ** 30);
    this.#leaseTimer = setInterval(() => this.#checkLeases(), interval);
  }

  get access(): Access | undefined {
    return this.#engine.data.store.access;
  }

  async close(): Promise<void> {
    clearInterval(this.#leaseTimer);
    this.#lobby.cut();
    await Promise.all([...this.#guests.values()].map((guest) => guest.dismiss()));
    await this.#engine.close();
    this.#store.close();
  }

  async #admit(link: string, visitor: Visitor): Promise<void> {
    const { tab } = visitor.identity;
    const channel = await names.channel(this.#name, link, this.access);
    // A tab that comes back asks what became of its calls, so those must have come to an end.
    await this.#guests.get(tab)?.dismiss();
    if (this.#lobby.signal.aborted) return;
    const line = new Line(new BroadcastChannel(channel));
    const guest = new Guest(this.#engine, line, visitor);
    guest.welcome(false);
    this.#guests.set(tab, guest);
    watchLock(names.link(this.#name, link), line.signal, () => {
      void guest.dismiss().then(() => this.#guests.get(tab) === guest && this.#guests.delete(tab));
    });
  }

  #checkLeases(): void {
    const guests = [...this.#guests.values()];
    const someoneWaits = this.#engine.hasLockWaits;
    for (const guest of guests) {
      guest.checkLease(
        (time) => someoneWaits || guests.some((other) => other !== guest && other.activeAt > time),
      );
    }
  }
}
