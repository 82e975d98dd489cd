import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { memoryStore } from '../../engine/src/engine.js';
import type { App, Database, HoldfastError } from '../../engine/src/index.js';
import { Engine } from '../../engine/src/runtime/engine.js';
import { attachDatabase } from '../../engine/src/runtime/open-engine.js';
import { quotaError, watchedStore } from '../../engine/testing/watched-store.js';
import { type HeldTransaction, syncOf } from '../../sync/src/index.js';
import type { PulledCommit } from '../../sync/src/protocol/messages.js';
import type { Hub } from '../src/index.js';
import { headersOf } from './header-identity.js';
import { SeededRandom } from './simulation-app.js';
import { current } from './synced-device.js';
import { WireDevice } from './wire-device.js';

export type Send = (request: Request) => Promise<Response>;

export interface SimulatedDevice<A extends App> {
  readonly user: string;
  readonly disk: ReturnType<typeof watchedStore>;
  engine: Engine;
  db: Database<A>;
}

/** The errors that injected faults may cause. Any other error is a bug. */
const EXPECTED_ERRORS = ['HUB_UNREACHABLE', 'QUOTA_EXCEEDED', 'CLOSED', 'LEADER_LOST', 'LOCKED'];

/** Devices that sync over a bad network. A subclass gives them work. Each transaction has its own description. */
export abstract class Fleet<A extends App> {
  /** How often each kind of thing has happened. */
  readonly counts = new Map<string, number>();
  protected readonly dice: SeededRandom;
  protected readonly scope = randomUUID();
  protected readonly devices: SimulatedDevice<A>[] = [];
  readonly #late: Request[] = [];
  protected readonly committed = new Set<string>();
  readonly #discarded = new Set<string>();
  /** The whole log, though the hub's is pruned. */
  protected readonly logged: PulledCommit[] = [];
  protected readonly reader: WireDevice;
  #injectsFaults = true;
  #serial = 0;

  /** `hub` is for server code. */
  constructor(
    seed: number,
    protected hub: Hub<A['schema']>,
    readonly tables: readonly string[],
  ) {
    this.dice = new SeededRandom(seed);
    this.reader = new WireDevice(hub, { user: 'reader', scope: this.scope });
  }

  /** The app with which a device starts now. */
  protected abstract appOn(fetch: Send, generateId: () => string): A;
  /** Takes a device's request to a hub. */
  protected abstract send(request: Request): Promise<Response>;
  protected abstract work(device: SimulatedDevice<A>): Promise<void>;
  protected abstract writeAsServer(): Promise<void>;
  /** Deals with a held transaction. Returns whether there was one. */
  protected abstract decide(device: SimulatedDevice<A>): Promise<boolean>;

  async add(user: string): Promise<SimulatedDevice<A>> {
    const device = { user, disk: watchedStore(memoryStore()) } as SimulatedDevice<A>;
    await this.#start(device);
    this.devices.push(device);
    return device;
  }

  /**
   * Stops injecting faults, syncs every device, and checks that nothing is lost, duplicated or
   * different.
   */
  async syncAndVerify(): Promise<void> {
    this.#injectsFaults = false;
    for (const { disk } of this.devices) disk.fates.length = 0;
    for (let pass = 0; pass < 2; pass++) for (const { db } of this.devices) await syncOf(db).now();
    await this.readLog();
    const length = this.logged.length;
    while (this.#late.length > 0) await this.deliverLate();
    await this.readLog();
    expect(this.logged, 'a late request changed something').toHaveLength(length);

    const accountedFor = [...this.logged.map((it) => it.description!), ...this.#discarded];
    const atHub = await this.contentsAtHub();
    for (const { user, db } of this.devices) {
      expect(await contentsOf(db, this.tables), user).toEqual(atHub);
      const held = await this.heldOn(db);
      const kept = new Set(
        held.flatMap((it) => [it, ...it.dependants]).map((it) => it.description!),
      );
      expect(await current(syncOf(db).status)).toMatchObject({ unsent: 0, held: kept.size });
      accountedFor.push(...kept);
    }
    expect(accountedFor.sort()).toEqual([...this.committed].sort());
  }

  /** Deals with all that is held, until nothing is. */
  async decideAll(): Promise<void> {
    for (const device of this.devices) {
      while (await this.decide(device)) await syncOf(device.db).now();
      const keys = await device.disk.store.keys('sync:');
      expect(keys.filter((it) => it !== 'sync:reruns')).toEqual([
        'sync:position',
        'sync:seen',
        'sync:success',
      ]);
    }
  }

  async close(): Promise<void> {
    for (const { engine } of this.devices) await engine.close();
  }

  protected contentsAtHub() {
    return this.hub.transaction({ user: 'test', scope: this.scope }, (tx) =>
      contentsOf(tx, this.tables),
    );
  }

  protected async withoutFaults(work: () => Promise<void>): Promise<void> {
    const before = this.#injectsFaults;
    this.#injectsFaults = false;
    await work();
    this.#injectsFaults = before;
  }

  protected nextDescription(): string {
    return `transaction ${++this.#serial}`;
  }

  async #start(device: SimulatedDevice<A>): Promise<void> {
    const app = this.appOn(
      (request) => this.#sendWithFaults(device, request),
      () => `id${String(++this.#serial).padStart(6, '0')}`,
    );
    device.engine = await Engine.open(app, device.disk.store);
    device.db = attachDatabase(device.engine, app, { tab: 'tab', user: device.user });
    await syncOf(device.db).setHeaders(headersOf({ user: device.user, scope: this.scope }));
  }

  async #sendWithFaults(device: SimulatedDevice<A>, request: Request): Promise<Response> {
    if (!this.#injectsFaults) return this.send(request);
    const random = this.dice;
    const lose = (what: string): never => {
      this.count(what);
      throw new TypeError('The network is down.');
    };
    if (request.url.endsWith('snapshot')) this.count('snapshot page');
    // The copy must outlive the abort of its original.
    const { url, method, headers } = request;
    const body = method === 'GET' ? undefined : await request.arrayBuffer();
    const copy = () => new Request(url, { method, headers, body });
    if (random.oneIn(8)) this.#late.push(copy());
    if (random.oneIn(14)) lose('lost request');
    if (random.oneIn(14)) await this.send(copy()).then(() => this.count('repeated request'));
    if (random.oneIn(10)) await this.writeAsServer();
    const response = await this.send(copy());
    if (random.oneIn(14)) lose('lost answer');
    if (random.oneIn(5)) await this.work(device);
    if (random.oneIn(40)) await this.restart(device);
    if (random.oneIn(40)) device.disk.fates.push(() => Promise.reject(quotaError()));
    return response;
  }

  /** Makes a call that has this description, and notes whether it has committed anything. */
  protected async commit(
    { db }: SimulatedDevice<A>,
    description: string,
    call: () => Promise<unknown>,
  ): Promise<void> {
    let changed = false;
    const stop = db.bus.subscribe((event) => {
      changed ||= event.type === 'commit' && event.origin.description === description;
    });
    await this.ignoreExpected(call());
    await this.ignoreExpected(db.bus.drain());
    stop();
    if (changed) this.committed.add(description);
  }

  protected sync({ db }: SimulatedDevice<A>): Promise<void> {
    return this.ignoreExpected(syncOf(db).now());
  }

  protected async discard(
    { db }: SimulatedDevice<A>,
    { id, description }: HeldTransaction<A['schema']>,
  ): Promise<void> {
    await this.ignoreExpected(
      syncOf(db)
        .discard(id)
        .then(() => this.#discarded.add(description!)),
    );
  }

  protected async heldOn(db: Database<A>): Promise<readonly HeldTransaction<A['schema']>[]> {
    const held = await current(syncOf(db).held);
    for (const { problem, collisions, dependants } of held) {
      for (const what of [problem.code, ...collisions.map(({ kind }) => kind)]) this.count(what);
      if (dependants.length > 0) this.count('dependant');
    }
    return held;
  }

  protected async deliverLate(): Promise<void> {
    const [request] = this.#late.splice(this.dice.below(this.#late.length), 1);
    if (request)
      await this.ignoreExpected(this.send(request).then(() => this.count('late request')));
  }

  /** As after a crash: the new engine takes the store while the old one is in the middle of something. */
  protected async restart(device: SimulatedDevice<A>): Promise<void> {
    const former = device.engine;
    device.disk.fates.length = 0;
    await this.#start(device);
    void former.close();
    this.count('restart');
  }

  protected async prune(): Promise<void> {
    await this.readLog();
    await this.hub.prune({ days: 0, keep: 2, scope: this.scope });
  }

  protected async readLog(): Promise<void> {
    this.logged.push(...(await this.reader.pull()));
  }

  protected isExpected({ code, message }: HoldfastError): boolean {
    return EXPECTED_ERRORS.includes(code) || message === 'fetch failed';
  }

  protected async ignoreExpected(call: Promise<unknown>): Promise<void> {
    await call.catch((thrown) => {
      if (!this.isExpected(thrown)) throw thrown;
      this.count(thrown.code);
    });
  }

  protected count(what: string): void {
    this.counts.set(what, (this.counts.get(what) ?? 0) + 1);
  }
}

/** All records, with each file's content in place of its description. */
export async function contentsOf(source: { list: any; readFile: any }, tables: readonly string[]) {
  const contents: Record<string, unknown[]> = {};
  for (const table of tables) {
    const records = [];
    for (const record of await source.list(table)) {
      const photo = record.photo && (await (await source.readFile(record.photo)).text());
      records.push({ ...record, photo, sorted: String(record.id ?? record.day) });
    }
    contents[table] = records.sort((a, b) => (a.sorted < b.sorted ? -1 : 1));
  }
  return contents;
}
