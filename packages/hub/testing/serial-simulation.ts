import { expect } from 'vitest';
import type { HoldfastError } from '../../engine/src/index.js';
import { openForTest } from '../../engine/testing/open-for-test.js';
import { syncOf, syncWith } from '../../sync/src/index.js';
import type { Hub } from '../src/index.js';
import { HUB_PREFIX } from '../src/postgres/names.js';
import { contentsOf, Fleet, type Send, type SimulatedDevice } from './fleet.js';
import { openHub } from './open-hub.js';
import {
  type Action,
  type ActionName,
  type OfficeAction,
  randomActions,
  randomOfficeAction,
  stockUp,
} from './serial-actions.js';
import {
  hubOptionsOf,
  type Inputs,
  type schema,
  serialApp,
  type SerialApp,
  TABLES,
  type Version,
} from './serial-app.js';
import { current } from './synced-device.js';
import { freshDatabase, query, serverUrl, type TestDatabase } from './test-database.js';

type Device = SimulatedDevice<SerialApp>;
type Hubs = Awaited<ReturnType<typeof openHubs>>;

/** What the person at a device knows of a transaction. The serial run takes only the ids of new records from the hub. */
interface Made {
  readonly name: string;
  readonly action: Action;
  /** The latest answer to each question. */
  readonly answers: Map<unknown, number>;
  /** What the caller was given. */
  result?: unknown;
}

/** Starts the message of each failure that says that the outcome is not that of the serial run. */
export const NOT_SERIAL = 'The serial run differs';

/** With these, the device's own data refuses an action. */
const REFUSALS_AT_DEVICE = ['VALIDATION', 'UNIQUE', 'REFERENCE', 'NOT_FOUND'];

/** A PGlite has one connection, so only a server can have two hubs. */
async function openHubs(version: Version, database: TestDatabase) {
  const first = await openHub(hubOptionsOf(version), database);
  return serverUrl ? [first, await openHub(hubOptionsOf(version), database)] : [first];
}

/** A fleet under `'serializable'`, whose outcome is compared with that of one engine that has no sync. */
export class SerialSimulation extends Fleet<SerialApp> {
  readonly #actionNames: readonly ActionName[];
  readonly #database: TestDatabase;
  readonly #made = new Map<string, Made>();
  /** The label that each generated id had when a device first used it. */
  readonly #labels = new Map<string, string>();
  readonly #inputs: Inputs = {
    idOf: () => ({}),
    ticket: () => ++this.#tickets,
    time: (now) => now.getTime(),
  };
  #hubs: Hubs;
  #version: Version = 1;
  #commitsBeforeUpgrade = Infinity;
  #tickets = 0;
  #requests = 0;
  #mayHaveReservations = false;

  static async start(seed: number, actionNames: readonly ActionName[]): Promise<SerialSimulation> {
    const database = await freshDatabase();
    const simulation = new SerialSimulation(
      seed,
      actionNames,
      database,
      await openHubs(1, database),
    );
    await simulation.#runAsServer(stockUp);
    return simulation;
  }

  private constructor(
    seed: number,
    actionNames: readonly ActionName[],
    database: TestDatabase,
    hubs: Hubs,
  ) {
    super(seed, hubs[0]!.hub as Hub<typeof schema>, TABLES);
    this.#actionNames = actionNames;
    this.#database = database;
    this.#hubs = hubs;
  }

  /** A device syncs before it works, as the procedures need the parts. */
  override async add(user: string): Promise<Device> {
    const device = await super.add(user);
    await this.withoutFaults(() => syncOf(device.db).now());
    return device;
  }

  async step(): Promise<void> {
    const device = this.dice.pick(this.devices);
    const chance = this.dice.below(100);
    if (chance < 56) await this.work(device);
    else if (chance < 76) await this.sync(device);
    else if (chance < 85) await this.decide(device);
    else if (chance < 89) await this.deliverLate();
    else if (chance < 92) await this.restart(device);
    else if (chance < 95) await this.writeAsServer();
    else if (chance < 97) await this.prune();
    else await this.#syncAll();
  }

  /** The devices follow as they restart. */
  async upgradeHubs(): Promise<void> {
    await this.readLog();
    this.#commitsBeforeUpgrade = this.logged.length;
    await this.#closeHubs();
    this.#version = this.reader.version = 2;
    this.#hubs = await openHubs(2, this.#database);
    this.hub = this.reader.hub = this.#hubs[0]!.hub;
    // The log does not go on across an upgrade, so the reader takes its cursor from a snapshot.
    await this.reader.pages();
  }

  async restartAll(): Promise<void> {
    for (const device of this.devices) await this.restart(device);
  }

  /** Runs the applied transactions in the hub's order on a fresh engine, and compares the outcomes. */
  async verifySerialRun(): Promise<void> {
    const ids = new Map(
      this.logged
        .flatMap(({ edits }) => edits)
        .filter(({ op }) => op === 'create')
        .map(({ key, values }) => [values.label, key as string]),
    );
    for (const [label, id] of ids)
      if (this.#labels.has(id))
        expect(label, `The record with the id ${id}`).toBe(this.#labels.get(id));
    const results = await this.#latestResults();

    let made: Made;
    const stamp = () => made.result as { ticket: number; time: number };
    const inputs: Inputs = {
      idOf: (label) => (ids.has(label) ? { id: ids.get(label) } : {}),
      ticket: () => stamp().ticket,
      time: () => stamp().time,
    };
    let serial = await openForTest(serialApp(1, inputs));
    const upgrade = async (commits: number) => {
      if (commits === this.#commitsBeforeUpgrade)
        serial = await serial.reopen(serialApp(2, inputs));
    };
    const procedures = Object.keys(serialApp(1, inputs).procedures!);
    const wrongResults: unknown[] = [];
    for (const [at, { description }] of this.logged.entries()) {
      made = this.#made.get(description!)!;
      const { name, action, answers } = made;
      const db = serial.db.with({ onPrompt: (question) => answers.get(question) });
      const result = await action(db, inputs).catch((cause: Error) => {
        throw new Error(`${NOT_SERIAL}: ${description} (${name}) fails. ${cause.message}`, {
          cause,
        });
      });
      const told = results.has(description) ? results.get(description) : made.result;
      if (procedures.includes(name) && JSON.stringify(told) !== JSON.stringify(result))
        wrongResults.push({ description, name, told, result });
      this.count(`applied ${name}`);
      await upgrade(at + 1);
    }
    expect(await this.contentsAtHub(), `${NOT_SERIAL} in its tables`).toEqual(
      await contentsOf(serial.db, TABLES),
    );
    expect(wrongResults, 'A device was not told the result that stands').toEqual([]);
    await serial.engine.close();
  }

  override async close(): Promise<void> {
    await super.close();
    await this.#closeHubs();
  }

  protected appOn(fetch: Send, generateId: () => string): SerialApp {
    const sync = syncWith({
      url: 'http://hub.test/',
      interval: Infinity,
      fetch,
      isolation: 'serializable',
    });
    return serialApp(this.#version, this.#inputs, { sync, generateId });
  }

  protected async send(request: Request): Promise<Response> {
    const { hub } = this.#hubs[this.#requests++ % this.#hubs.length]!;
    if (!request.url.endsWith('push')) return hub.fetch(request);
    // A plain push would wait inside the hub, where no reservation that the dice have kept expires.
    await this.#ageReservations(request.url.endsWith('checked-push'));
    const { losses } = await request.clone().json();
    const response = await hub.fetch(request);
    const { retry } = await response.clone().json();
    if (retry !== undefined) this.count(retry === 'stale' ? 'stale' : 'wait');
    this.#mayHaveReservations ||= retry !== undefined && (losses > 0 || retry !== 'stale');
    return response;
  }

  protected async work(device: Device): Promise<void> {
    const description = this.nextDescription();
    const jobs = await device.db.list('job');
    for (const { id, label } of jobs) if (!this.#labels.has(id)) this.#labels.set(id, label);
    // The latest jobs are the likeliest to come from calls that may yet run again.
    const job = this.dice.pick(jobs.slice(-3));
    const actions = randomActions(this.dice, description, job.id);
    const name = this.dice.pick(this.#actionNames);
    const action: Action = actions[name];
    const made: Made = { name, action, answers: new Map() };
    this.#made.set(description, made);
    const db = device.db.with({ description, onPrompt: this.#personAt(made) });
    await this.commit(device, description, async () => {
      made.result = await action(db, this.#inputs).catch((thrown: HoldfastError) => {
        if (!REFUSALS_AT_DEVICE.includes(thrown.code) && !thrown.message.includes('in stock'))
          throw thrown;
      });
    });
  }

  protected writeAsServer(): Promise<void> {
    return this.#runAsServer(randomOfficeAction(this.dice));
  }

  /** It never chooses `'theirs'`, or insists on a call's old changes, as those override the promise. */
  protected async decide(device: Device): Promise<boolean> {
    const all = await this.heldOn(device.db);
    if (all.length === 0) return false;
    const held = this.dice.pick(all);
    const { id, description, collisions, canRerun, problem } = held;
    const sync = syncOf(device.db);
    const attempt = (what: string, call: Promise<void>) =>
      this.ignoreExpected(call.then(() => this.count(what)));
    if (problem.message.includes('question')) this.count('open question');
    if (this.dice.oneIn(3) || collisions.some(({ kind }) => kind !== 'field')) {
      await this.discard(device, held);
      this.count('discard');
    } else if (collisions.length > 0) await attempt('resolve', sync.resolve(id, 'mine'));
    else if (canRerun)
      await attempt(
        'rerun',
        sync.rerun(id, { onPrompt: this.#personAt(this.#made.get(description!)!) }),
      );
    else if (problem.code !== 'COLLISION') await attempt('send again', sync.resolve(id));
    return true;
  }

  /** Until a device has been upgraded and has synced, it can neither sync nor run a call again. */
  protected override isExpected(thrown: HoldfastError): boolean {
    const isOutdated = thrown.code === 'VERSION_CHANGED' || thrown.message.includes('was upgraded');
    return super.isExpected(thrown) || (this.#version > 1 && isOutdated);
  }

  #personAt({ answers }: Made) {
    return (question: unknown) => answers.set(question, 1 + this.dice.below(5)).get(question);
  }

  async #runAsServer(action: OfficeAction): Promise<void> {
    const description = this.nextDescription();
    this.#made.set(description, {
      name: 'office',
      action: (db) => action(db as never),
      answers: new Map(),
    });
    const who = { user: 'office', scope: this.scope, description };
    const changed = await this.hub.transaction(who, async (tx) => {
      const contents = () => Promise.all([tx.list('part'), tx.list('rate')]).then(JSON.stringify);
      const before = await contents();
      await action(tx);
      return before !== (await contents());
    });
    if (changed) this.committed.add(description);
  }

  /** Two hubs get the requests at once, so they race. With one hub they come in turn, so that a seed repeats its run. */
  #syncAll(): Promise<void> {
    return this.withoutFaults(async () => {
      if (this.#hubs.length > 1) await Promise.all(this.devices.map((it) => this.sync(it)));
      else for (const device of this.devices) await this.sync(device);
    });
  }

  /** Reservations expire by the database's clock. Here the dice say when, so that speed changes nothing. */
  async #ageReservations(mayKeep: boolean): Promise<void> {
    if (!this.#mayHaveReservations) return;
    this.#mayHaveReservations = this.dice.oneIn(2) && mayKeep;
    const line = this.#mayHaveReservations
      ? `regexp_replace(line, '"expires":[0-9.]+', '"expires":9000000000000', 'g')`
      : `'[]'`;
    await query(this.#database, `UPDATE ${HUB_PREFIX}reservations SET line = ${line}`);
  }

  /** The results that the notices of second runs give, by description. */
  async #latestResults(): Promise<Map<string | undefined, unknown>> {
    const notices = await Promise.all(this.devices.map(({ db }) => current(syncOf(db).reruns)));
    for (const { resultDiffers } of notices.flat())
      this.count(resultDiffers ? 'other result' : 'other changes');
    return new Map(notices.flat().map(({ description, after }) => [description, after.result]));
  }

  async #closeHubs(): Promise<void> {
    for (const { hub, errors } of this.#hubs) {
      await hub.close();
      expect(errors).toEqual([]);
    }
  }
}
