import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { memoryStore } from '../../engine/src/engine.js';
import { type Database, defineApp } from '../../engine/src/index.js';
import { Engine } from '../../engine/src/runtime/engine.js';
import { attachDatabase } from '../../engine/src/runtime/open-engine.js';
import { quotaError, watchedStore } from '../../engine/testing/watched-store.js';
import { type HeldTransaction, syncOf, syncWith } from '../../sync/src/index.js';
import type { Hub } from '../src/index.js';
import { Dice, schema, TABLES, workAtRandom } from './fleet-app.js';
import { headersOf } from './header-identity.js';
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

interface Member {
  readonly user: string;
  readonly disk: ReturnType<typeof watchedStore>;
  engine: Engine;
  db: Database<ReturnType<typeof appOn>>;
}

/** What a sync may fail with while things go wrong. Anything else is a fault of ours. */
const EXCUSES = ['HUB_UNREACHABLE', 'QUOTA_EXCEEDED', 'CLOSED', 'LEADER_LOST', 'LOCKED'];

/** Devices that work at random and sync over a bad network. Each transaction has its own description. */
export class Fleet {
  /** How often each kind of thing has happened. */
  readonly tally = new Map<string, number>();
  readonly #dice: Dice;
  readonly #scope = randomUUID();
  readonly #members: Member[] = [];
  readonly #late: Request[] = [];
  readonly #committed = new Set<string>();
  readonly #discarded = new Set<string>();
  /** The whole log, though the hub's is pruned. */
  readonly #logged: string[] = [];
  readonly #reader: WireDevice;
  #stormy = true;
  #serial = 0;

  /** `hub` is for server code. The devices' requests go to `send`. */
  constructor(
    seed: number,
    readonly hub: Hub<typeof schema>,
    readonly send: Send,
  ) {
    this.#dice = new Dice(seed);
    this.#reader = new WireDevice(hub, { user: 'reader', scope: this.#scope });
  }

  async add(user: string): Promise<Member> {
    const member = { user, disk: watchedStore(memoryStore()) } as Member;
    await this.#start(member);
    this.#members.push(member);
    return member;
  }

  async step(): Promise<void> {
    const dice = this.#dice;
    const member = dice.pick(this.#members);
    const chance = dice.roll(100);
    if (chance < 45) await this.#work(member);
    else if (chance < 75) await this.#sync(member);
    else if (chance < 84) await this.#decide(member);
    else if (chance < 89) await this.#deliverLate();
    else if (chance < 92) await this.#restart(member);
    else if (chance < 95) await this.#syncBesideALock(member);
    else if (chance < 98) await this.#writeAsServer();
    else await this.#prune();
  }

  /** Ends the bad weather, lets all sync, and checks that nothing is lost, doubled or different. */
  async settle(): Promise<void> {
    this.#stormy = false;
    for (const { disk } of this.#members) disk.fates.length = 0;
    for (let pass = 0; pass < 2; pass++) for (const { db } of this.#members) await syncOf(db).now();
    await this.#readLog();
    const length = this.#logged.length;
    while (this.#late.length > 0) await this.#deliverLate();
    await this.#readLog();
    expect(this.#logged, 'a late request changed something').toHaveLength(length);

    const fates = [...this.#logged, ...this.#discarded];
    const atHub = await this.hub.transaction({ user: 'test', scope: this.#scope }, contentsOf);
    for (const { user, db } of this.#members) {
      expect(await contentsOf(db), user).toEqual(atHub);
      const held = await this.#heldOn(db);
      const kept = new Set(
        held.flatMap((it) => [it, ...it.dependants]).map((it) => it.description!),
      );
      expect(await current(syncOf(db).status)).toMatchObject({ unsent: 0, held: kept.size });
      fates.push(...kept);
    }
    expect(fates.sort()).toEqual([...this.#committed].sort());
  }

  /** Deals with all that is held, until nothing is. */
  async decideAll(): Promise<void> {
    for (const member of this.#members) {
      while (await this.#decide(member)) await syncOf(member.db).now();
      expect(await member.disk.store.keys('sync:')).toEqual([
        'sync:position',
        'sync:seen',
        'sync:success',
      ]);
    }
  }

  async close(): Promise<void> {
    for (const { engine } of this.#members) await engine.close();
  }

  async #start(member: Member): Promise<void> {
    const app = appOn(
      (request) => this.#carry(member, request),
      () => `id${String(++this.#serial).padStart(6, '0')}`,
    );
    member.engine = await Engine.open(app, member.disk.store);
    member.db = attachDatabase(member.engine, app, { tab: 'tab', user: member.user });
    await syncOf(member.db).setHeaders(headersOf({ user: member.user, scope: this.#scope }));
  }

  async #carry(member: Member, request: Request): Promise<Response> {
    if (!this.#stormy) return this.send(request);
    const dice = this.#dice;
    const lose = (what: string): never => {
      this.#count(what);
      throw new TypeError('The network is down.');
    };
    if (request.url.endsWith('snapshot')) this.#count('snapshot page');
    // The copy must outlive the abort of its original.
    const { url, method, headers } = request;
    const body = method === 'GET' ? undefined : await request.arrayBuffer();
    const copy = () => new Request(url, { method, headers, body });
    if (dice.oneIn(8)) this.#late.push(copy());
    if (dice.oneIn(14)) lose('lost request');
    if (dice.oneIn(14)) await this.send(copy()).then(() => this.#count('repeated request'));
    if (dice.oneIn(10)) await this.#writeAsServer();
    const response = await this.send(copy());
    if (dice.oneIn(14)) lose('lost answer');
    if (dice.oneIn(5)) await this.#work(member);
    if (dice.oneIn(40)) await this.#restart(member);
    if (dice.oneIn(40)) member.disk.fates.push(() => Promise.reject(quotaError()));
    return response;
  }

  async #work({ db }: Member): Promise<void> {
    const description = `transaction ${++this.#serial}`;
    let changed = false;
    const stop = db.bus.subscribe((event) => {
      changed ||= event.type === 'commit' && event.origin.description === description;
    });
    await this.#excused(db.with({ description }).call.workAtRandom(this.#dice.roll(2 ** 31)));
    await this.#excused(db.bus.drain());
    stop();
    if (changed) this.#committed.add(description);
  }

  #sync({ db }: Member): Promise<void> {
    return this.#excused(syncOf(db).now());
  }

  /** The network is calm meanwhile, as work on the device would wait for the lock. */
  async #syncBesideALock(member: Member): Promise<void> {
    const form = await member.db.begin();
    await form.list('job', { lock: 'exclusive', limit: 2 });
    this.#stormy = false;
    await this.#sync(member);
    this.#stormy = true;
    await this.#excused(form.rollback());
  }

  /** Returns whether there was anything to decide. */
  async #decide({ db }: Member): Promise<boolean> {
    const dice = this.#dice;
    const [held] = await this.#heldOn(db);
    if (!held) return false;
    const { id, collisions, description } = held;
    const sync = syncOf(db);
    const side = () => dice.pick(['mine', 'theirs'] as const);
    if (dice.oneIn(collisions.length > 0 ? 5 : 2))
      await this.#excused(sync.discard(id).then(() => this.#discarded.add(description!)));
    else if (dice.oneIn(2)) await this.#excused(sync.resolve(id, side()));
    else
      await this.#excused(
        sync.resolve(
          id,
          collisions.map((it) => ({ ...it, choice: side() })),
        ),
      );
    return true;
  }

  async #heldOn(db: Member['db']): Promise<readonly HeldTransaction<typeof schema>[]> {
    const held = await current(syncOf(db).held);
    for (const { problem, collisions, dependants } of held) {
      for (const what of [problem.code, ...collisions.map(({ kind }) => kind)]) this.#count(what);
      if (dependants.length > 0) this.#count('dependant');
    }
    return held;
  }

  async #deliverLate(): Promise<void> {
    const [request] = this.#late.splice(this.#dice.roll(this.#late.length), 1);
    if (request) await this.#excused(this.send(request).then(() => this.#count('late request')));
  }

  /** As after a crash: the new engine takes the store while the old one is in the middle of something. */
  async #restart(member: Member): Promise<void> {
    const former = member.engine;
    member.disk.fates.length = 0;
    await this.#start(member);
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

  async #excused(call: Promise<unknown>): Promise<void> {
    await call.catch((thrown) => {
      if (!EXCUSES.includes(thrown.code) && thrown.message !== 'fetch failed') throw thrown;
      this.#count(thrown.code);
    });
  }

  #count(what: string): void {
    this.tally.set(what, (this.tally.get(what) ?? 0) + 1);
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
