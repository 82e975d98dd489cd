import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { memoryStore } from '../../engine/src/engine.js';
import { type Database, defineApp } from '../../engine/src/index.js';
import { Engine } from '../../engine/src/runtime/engine.js';
import { attachDatabase } from '../../engine/src/runtime/open-engine.js';
import { quotaError, watchedStore } from '../../engine/testing/watched-store.js';
import { type HeldTransaction, syncOf, syncWith } from '../../sync/src/index.js';
import type { Hub } from '../src/index.js';
import { headersOf } from './header-identity.js';
import { schema, SeededRandom, TABLES, workAtRandom } from './simulation-app.js';
import { current } from './synced-device.js';
import { WireDevice } from './wire-device.js';

type Send = (request: Request) => Promise<Response>;

const appOn = (fetch: Send, generateId: () => string) =>
  defineApp({
    schema,
    generateId,
    procedures: { workAtRandom },
    // Nothing is kept as history, and what is unsent must survive that.
    history: { transactions: 0 },
    sync: syncWith({ url: 'http://hub.test/', interval: Infinity, fetch }),
  });

interface SimulatedDevice {
  readonly user: string;
  readonly disk: ReturnType<typeof watchedStore>;
  engine: Engine;
  db: Database<ReturnType<typeof appOn>>;
}

/** The errors that injected faults may cause. Any other error is a bug. */
const EXPECTED_ERRORS = ['HUB_UNREACHABLE', 'QUOTA_EXCEEDED', 'CLOSED', 'LEADER_LOST', 'LOCKED'];

/** Devices that work at random and sync over a bad network. Each transaction has its own description. */
export class Simulation {
  /** How often each kind of thing has happened. */
  readonly counts = new Map<string, number>();
  readonly #dice: SeededRandom;
  readonly #scope = randomUUID();
  readonly #devices: SimulatedDevice[] = [];
  readonly #late: Request[] = [];
  readonly #committed = new Set<string>();
  readonly #discarded = new Set<string>();
  /** The whole log, though the hub's is pruned. */
  readonly #logged: string[] = [];
  readonly #reader: WireDevice;
  #injectsFaults = true;
  #serial = 0;

  /** `hub` is for server code. The devices' requests go to `send`. */
  constructor(
    seed: number,
    readonly hub: Hub<typeof schema>,
    readonly send: Send,
  ) {
    this.#dice = new SeededRandom(seed);
    this.#reader = new WireDevice(hub, { user: 'reader', scope: this.#scope });
  }

  async add(user: string): Promise<SimulatedDevice> {
    const device = { user, disk: watchedStore(memoryStore()) } as SimulatedDevice;
    await this.#start(device);
    this.#devices.push(device);
    return device;
  }

  async step(): Promise<void> {
    const random = this.#dice;
    const device = random.pick(this.#devices);
    const chance = random.below(100);
    if (chance < 45) await this.#work(device);
    else if (chance < 75) await this.#sync(device);
    else if (chance < 84) await this.#decide(device);
    else if (chance < 89) await this.#deliverLate();
    else if (chance < 92) await this.#restart(device);
    else if (chance < 95) await this.#syncWhileLocked(device);
    else if (chance < 98) await this.#writeAsServer();
    else await this.#prune();
  }

  /**
   * Stops injecting faults, syncs every device, and checks that nothing is lost, duplicated or
   * different.
   */
  async syncAndVerify(): Promise<void> {
    this.#injectsFaults = false;
    for (const { disk } of this.#devices) disk.fates.length = 0;
    for (let pass = 0; pass < 2; pass++) for (const { db } of this.#devices) await syncOf(db).now();
    await this.#readLog();
    const length = this.#logged.length;
    while (this.#late.length > 0) await this.#deliverLate();
    await this.#readLog();
    expect(this.#logged, 'a late request changed something').toHaveLength(length);

    const accountedFor = [...this.#logged, ...this.#discarded];
    const atHub = await this.hub.transaction({ user: 'test', scope: this.#scope }, contentsOf);
    for (const { user, db } of this.#devices) {
      expect(await contentsOf(db), user).toEqual(atHub);
      const held = await this.#heldOn(db);
      const kept = new Set(
        held.flatMap((it) => [it, ...it.dependants]).map((it) => it.description!),
      );
      expect(await current(syncOf(db).status)).toMatchObject({ unsent: 0, held: kept.size });
      accountedFor.push(...kept);
    }
    expect(accountedFor.sort()).toEqual([...this.#committed].sort());
  }

  /** Deals with all that is held, until nothing is. */
  async decideAll(): Promise<void> {
    for (const device of this.#devices) {
      while (await this.#decide(device)) await syncOf(device.db).now();
      expect(await device.disk.store.keys('sync:')).toEqual([
        'sync:position',
        'sync:seen',
        'sync:success',
      ]);
    }
  }

  async close(): Promise<void> {
    for (const { engine } of this.#devices) await engine.close();
  }

  async #start(device: SimulatedDevice): Promise<void> {
    const app = appOn(
      (request) => this.#sendWithFaults(device, request),
      () => `id${String(++this.#serial).padStart(6, '0')}`,
    );
    device.engine = await Engine.open(app, device.disk.store);
    device.db = attachDatabase(device.engine, app, { tab: 'tab', user: device.user });
    await syncOf(device.db).setHeaders(headersOf({ user: device.user, scope: this.#scope }));
  }

  async #sendWithFaults(device: SimulatedDevice, request: Request): Promise<Response> {
    if (!this.#injectsFaults) return this.send(request);
    const random = this.#dice;
    const lose = (what: string): never => {
      this.#count(what);
      throw new TypeError('The network is down.');
    };
    if (request.url.endsWith('snapshot')) this.#count('snapshot page');
    // The copy must outlive the abort of its original.
    const { url, method, headers } = request;
    const body = method === 'GET' ? undefined : await request.arrayBuffer();
    const copy = () => new Request(url, { method, headers, body });
    if (random.oneIn(8)) this.#late.push(copy());
    if (random.oneIn(14)) lose('lost request');
    if (random.oneIn(14)) await this.send(copy()).then(() => this.#count('repeated request'));
    if (random.oneIn(10)) await this.#writeAsServer();
    const response = await this.send(copy());
    if (random.oneIn(14)) lose('lost answer');
    if (random.oneIn(5)) await this.#work(device);
    if (random.oneIn(40)) await this.#restart(device);
    if (random.oneIn(40)) device.disk.fates.push(() => Promise.reject(quotaError()));
    return response;
  }

  async #work({ db }: SimulatedDevice): Promise<void> {
    const description = `transaction ${++this.#serial}`;
    let changed = false;
    const stop = db.bus.subscribe((event) => {
      changed ||= event.type === 'commit' && event.origin.description === description;
    });
    await this.#ignoreExpected(
      db.with({ description }).call.workAtRandom(this.#dice.below(2 ** 31)),
    );
    await this.#ignoreExpected(db.bus.drain());
    stop();
    if (changed) this.#committed.add(description);
  }

  #sync({ db }: SimulatedDevice): Promise<void> {
    return this.#ignoreExpected(syncOf(db).now());
  }

  /**
   * No faults are injected meanwhile, because they include work on the device, which would wait for
   * the lock.
   */
  async #syncWhileLocked(device: SimulatedDevice): Promise<void> {
    const form = await device.db.begin();
    await form.list('job', { lock: 'exclusive', limit: 2 });
    this.#injectsFaults = false;
    await this.#sync(device);
    this.#injectsFaults = true;
    await this.#ignoreExpected(form.rollback());
  }

  /** Returns whether there was anything to decide. */
  async #decide({ db }: SimulatedDevice): Promise<boolean> {
    const random = this.#dice;
    const [held] = await this.#heldOn(db);
    if (!held) return false;
    const { id, collisions, description } = held;
    const sync = syncOf(db);
    const side = () => random.pick(['mine', 'theirs'] as const);
    if (random.oneIn(collisions.length > 0 ? 5 : 2))
      await this.#ignoreExpected(sync.discard(id).then(() => this.#discarded.add(description!)));
    else if (random.oneIn(2)) await this.#ignoreExpected(sync.resolve(id, side()));
    else
      await this.#ignoreExpected(
        sync.resolve(
          id,
          collisions.map((it) => ({ ...it, choice: side() })),
        ),
      );
    return true;
  }

  async #heldOn(db: SimulatedDevice['db']): Promise<readonly HeldTransaction<typeof schema>[]> {
    const held = await current(syncOf(db).held);
    for (const { problem, collisions, dependants } of held) {
      for (const what of [problem.code, ...collisions.map(({ kind }) => kind)]) this.#count(what);
      if (dependants.length > 0) this.#count('dependant');
    }
    return held;
  }

  async #deliverLate(): Promise<void> {
    const [request] = this.#late.splice(this.#dice.below(this.#late.length), 1);
    if (request)
      await this.#ignoreExpected(this.send(request).then(() => this.#count('late request')));
  }

  /** As after a crash: the new engine takes the store while the old one is in the middle of something. */
  async #restart(device: SimulatedDevice): Promise<void> {
    const former = device.engine;
    device.disk.fates.length = 0;
    await this.#start(device);
    void former.close();
    this.#count('restart');
  }

  async #writeAsServer(): Promise<void> {
    const description = `transaction ${++this.#serial}`;
    await this.hub.transaction({ user: 'office', scope: this.#scope, description }, async (tx) => {
      const job = this.#dice.pick(await tx.list('job'));
      if (job) await tx.update('job', job.id, { note: description });
      else await tx.create('job', { id: description, title: 'From the office' });
    });
    this.#committed.add(description);
  }

  async #prune(): Promise<void> {
    await this.#readLog();
    await this.hub.prune({ days: 0, keep: 2, scope: this.#scope });
  }

  async #readLog(): Promise<void> {
    for (const { description } of await this.#reader.pull()) this.#logged.push(description!);
  }

  async #ignoreExpected(call: Promise<unknown>): Promise<void> {
    await call.catch((thrown) => {
      if (!EXPECTED_ERRORS.includes(thrown.code) && thrown.message !== 'fetch failed') throw thrown;
      this.#count(thrown.code);
    });
  }

  #count(what: string): void {
    this.counts.set(what, (this.counts.get(what) ?? 0) + 1);
  }
}

/** All records, with each file's content in place of its description. */
async function contentsOf(source: { list: any; readFile: any }) {
  const contents: Record<string, unknown[]> = {};
  for (const table of TABLES) {
    const records = [];
    for (const record of await source.list(table)) {
      const photo = record.photo && (await (await source.readFile(record.photo)).text());
      records.push({ ...record, photo, sorted: String(record.id ?? record.day) });
    }
    contents[table] = records.sort((a, b) => (a.sorted < b.sorted ? -1 : 1));
  }
  return contents;
}
