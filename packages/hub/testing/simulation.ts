import { defineApp } from '../../engine/src/index.js';
import { syncOf, syncWith } from '../../sync/src/index.js';
import type { Hub } from '../src/index.js';
import { Fleet, type Send, type SimulatedDevice } from './fleet.js';
import { schema, TABLES, workAtRandom } from './simulation-app.js';

const appOn = (fetch: Send, generateId: () => string) =>
  defineApp({
    schema,
    generateId,
    procedures: { workAtRandom },
    // Nothing is kept as history, and what is unsent must survive that.
    history: { transactions: 0 },
    sync: syncWith({ url: 'http://hub.test/', interval: Infinity, fetch, isolation: 'merge' }),
  });

type MergingApp = ReturnType<typeof appOn>;
type Device = SimulatedDevice<MergingApp>;

/** A fleet whose devices make random changes, which the hub merges field by field. */
export class Simulation extends Fleet<MergingApp> {
  protected readonly appOn = appOn;

  /** `hub` is for server code. The devices' requests go to `send`. */
  constructor(
    seed: number,
    hub: Hub<typeof schema>,
    protected readonly send: Send,
  ) {
    super(seed, hub, TABLES);
  }

  async step(): Promise<void> {
    const random = this.dice;
    const device = random.pick(this.devices);
    const chance = random.below(100);
    if (chance < 45) await this.work(device);
    else if (chance < 75) await this.sync(device);
    else if (chance < 84) await this.decide(device);
    else if (chance < 89) await this.deliverLate();
    else if (chance < 92) await this.restart(device);
    else if (chance < 95) await this.#syncWhileLocked(device);
    else if (chance < 98) await this.writeAsServer();
    else await this.prune();
  }

  protected work(device: Device): Promise<void> {
    const description = this.nextDescription();
    return this.commit(device, description, () =>
      device.db.with({ description }).call.workAtRandom(this.dice.below(2 ** 31)),
    );
  }

  protected async decide(device: Device): Promise<boolean> {
    const { db } = device;
    const random = this.dice;
    const [held] = await this.heldOn(db);
    if (!held) return false;
    const { id, collisions } = held;
    const sync = syncOf(db);
    const side = () => random.pick(['mine', 'theirs'] as const);
    if (random.oneIn(collisions.length > 0 ? 5 : 2)) await this.discard(device, held);
    else if (random.oneIn(2)) await this.ignoreExpected(sync.resolve(id, side()));
    else
      await this.ignoreExpected(
        sync.resolve(
          id,
          collisions.map((it) => ({ ...it, choice: side() })),
        ),
      );
    return true;
  }

  protected async writeAsServer(): Promise<void> {
    const description = this.nextDescription();
    await this.hub.transaction({ user: 'office', scope: this.scope, description }, async (tx) => {
      const job = this.dice.pick(await tx.list('job'));
      if (job) await tx.update('job', job.id, { note: description });
      else await tx.create('job', { id: description, title: 'From the office' });
    });
    this.committed.add(description);
  }

  /**
   * No faults are injected meanwhile, because they include work on the device, which would wait for
   * the lock.
   */
  async #syncWhileLocked(device: Device): Promise<void> {
    const form = await device.db.begin();
    await form.list('job', { lock: 'exclusive', limit: 2 });
    await this.withoutFaults(() => this.sync(device));
    await this.ignoreExpected(form.rollback());
  }
}
