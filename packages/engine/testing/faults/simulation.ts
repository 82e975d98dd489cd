import { expect } from 'vitest';
import { sql } from '../../src/index.js';
import type { Store } from '../../src/store/store.js';
import { Disk, type QuotaRule } from './disk.js';
import { type FaultPlan, FaultyStore } from './faulty-store.js';
import { expectFinalState, expectNoUnusedChunks } from './final-state.js';
import { expectNone, History } from './history.js';
import { STORE_TIMEOUT, type Version } from './payments-app.js';
import { settled, User } from './user.js';
import { onVirtualClock, sleep } from './virtual-clock.js';
import { workloads } from './workloads.js';

/** All that decides the course of a run. A failure prints it, so that the run can be repeated. */
export interface Plan extends FaultPlan {
  readonly workload: keyof typeof workloads;
  /** In bytes. */
  readonly quota?: number;
  readonly quotaRule?: QuotaRule;
  readonly isEncrypted?: boolean;
  /** Whether the engine has to get over the faults without failing any call. */
  readonly goesUnnoticed?: boolean;
}

type Check = (user: User, disk: Disk) => Promise<void>;

const KEY = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, [
  'encrypt',
  'decrypt',
]);
const OPEN_ATTEMPTS = 5;
const RESUME_ATTEMPTS = 3;

/** One run of a workload with the faults of a plan. */
export class Simulation {
  readonly disk: Disk;
  readonly history = new History();
  readonly store: FaultyStore;
  readonly #rivals: Promise<void>[] = [];
  #user: User | undefined;
  #version: Version = 1;
  #spareId = 100;

  /** `wrap` stands for a defect between the engine and its store. */
  constructor(
    readonly plan: Plan,
    readonly wrap = (store: Store) => store,
  ) {
    this.disk = new Disk(plan.quota, plan.quotaRule);
    this.store = new FaultyStore(this.disk.store, plan, () => {
      this.#rivals.push(this.#rival());
      return this.#rivals.at(-1)!;
    });
  }

  /** Rejects if any promise was broken. `more` gets the reopened database, with the quota still set. */
  async run(more?: Check): Promise<this> {
    try {
      await onVirtualClock(async () => {
        await this.#work();
        await this.#expectWritesToResume();
        await this.#close();
        await settled('what was held back', this.store.release());
        await Promise.all(this.#rivals);
        await this.#verify(more);
        if (this.plan.goesUnnoticed) expectNone(this.history.errors, 'a call failed');
      });
      return this;
    } catch (thrown) {
      const lines = [JSON.stringify(this.plan), ...this.store.trace];
      throw new Error(`${String(thrown)}\n${lines.join('\n')}`, { cause: thrown });
    }
  }

  async #work(): Promise<void> {
    for (const step of workloads[this.plan.workload]) {
      if (typeof step === 'number') {
        await this.#close();
        this.#version = step;
      }
      const user = await this.#currentUser();
      if (user && typeof step !== 'number') await step(user, this);
    }
  }

  /** Once the store answers again, so does the engine, unless it has said that it must be reopened. */
  async #expectWritesToResume(): Promise<void> {
    if (!(await this.store.calm()) || this.disk.quota < Infinity) return;
    await Promise.all(this.#rivals);
    await this.#user?.expectStallToEnd();
    for (let attempt = 0; attempt < RESUME_ATTEMPTS; attempt++) {
      const user = await this.#currentUser();
      if (user && !(await user.pay([this.#spareId++]))) return;
      await sleep(STORE_TIMEOUT);
    }
    expect.fail('writes do not resume');
  }

  /** Opens the database anew after a takeover, as `connect` does. */
  async #currentUser(): Promise<User | undefined> {
    if (this.#user?.isSuperseded) await this.#close();
    for (let attempt = 0; !this.#user && attempt < OPEN_ATTEMPTS; attempt++) {
      const opening = this.#open(this.wrap(this.store.connect()), this.#version);
      if (await this.history.failureOf(opening)) await this.store.noteClosed();
      else {
        this.#user = await opening;
        this.store.noteOpened();
      }
    }
    return this.#user;
  }

  async #close(): Promise<void> {
    const user = this.#user;
    await user?.close();
    // Opening removes orphans too, but a checkpoint that merely lacks room has to leave none.
    if (user && !this.plan.faults) await expectNoUnusedChunks(user, this.disk);
    this.#user = undefined;
    await this.store.noteClosed();
  }

  #open(store: Store, version: Version): Promise<User> {
    return User.open(store, version, this.history, this.plan.isEncrypted ? KEY : undefined);
  }

  async #rival(): Promise<void> {
    this.store.note('a second leader opens');
    const opening = this.#open(this.disk.store, this.#version);
    if (await this.history.failureOf(opening)) return;
    const rival = await opening;
    await rival.pay([this.#spareId++]);
    await rival.close();
  }

  async #verify(more?: Check): Promise<void> {
    // A full disk may have no room for the migration, and must then open at the old version.
    const user = await this.#open(this.disk.store, this.#version).catch((error) =>
      error.code === 'QUOTA_EXCEEDED' ? this.#open(this.disk.store, 1) : Promise.reject(error),
    );
    try {
      await expectFinalState(user, this.disk);
      if (user.version === 2) {
        expect(await user.db.queryValue(sql`SELECT count(*) FROM migration`), 'migrations').toBe(
          workloads[this.plan.workload][0] === 1 ? 1 : 0,
        );
      }
      await more?.(user, this.disk);
    } finally {
      await user.close();
    }
  }
}

export const simulate = (plan: Plan, more?: Check) => new Simulation(plan).run(more);
