import { expect } from 'vitest';
import { Engine } from '../../src/runtime/engine.js';
import { attachDatabase } from '../../src/runtime/open-engine.js';
import type { Store } from '../../src/store/store.js';
import { expectNone, type History, without } from './history.js';
import {
  apps,
  type Payments,
  readView,
  STORE_TIMEOUT,
  type Version,
  VIEW,
} from './payments-app.js';
import { sleep } from './virtual-clock.js';

/** A call may wait for its own write, one ahead of it and a slow read, each with a deadline. */
const LONGEST_CALL = STORE_TIMEOUT * 30;
const SMALL_LETTER = 40;

export async function settled<Value>(name: string, call: PromiseLike<Value>): Promise<Value> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const hung = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`never settled: ${name}`)), LONGEST_CALL);
  });
  return Promise.race([call, hung]).finally(() => clearTimeout(timer));
}

/** Uses one engine, and notes in the history all that it is told. */
export class User {
  readonly db: Payments;
  /** The payments that each read has to show. */
  readonly #known: number[];
  isSuperseded = false;

  static async open(store: Store, version: Version, history: History, secret?: CryptoKey) {
    const known = history.idsOf('payment', 'stored');
    const engine = await settled('open', Engine.open(apps[version], store, { secret }));
    return new User(engine, version, history, known);
  }

  private constructor(
    readonly engine: Engine,
    readonly version: Version,
    readonly history: History,
    known: number[],
  ) {
    this.#known = known;
    this.db = attachDatabase(engine, apps[version], { tab: 'tab', user: undefined });
    engine.onSuperseded = () => (this.isSuperseded = true);
  }

  /** Several payments make one call of several transactions. */
  async pay(ids: number[], bytes = SMALL_LETTER) {
    const { call } = this.db;
    const paying = ids.length > 1 ? call.payEach(ids, bytes) : call.pay(ids[0]!, bytes);
    const transactions = ids.map((id) => [id]);
    const error = await this.history.record('payment', transactions, settled('pay', paying));
    if (!error) this.#known.push(...ids);
    return error;
  }

  deleteLetters(wanted: number[]) {
    const ids = wanted.filter((id) => this.#known.includes(id));
    const deleting = this.db.deleteMany('letter', { where: { id: { in: ids } } });
    return this.history.record('deletion', [ids], settled('delete', deleting));
  }

  read() {
    const known = [...this.#known];
    const reading = readView(this.db).then((view) => {
      expectNone(without(known, view.payments), 'acknowledged, but not read');
      this.history.saw(view);
    });
    return this.history.failureOf(settled('read', reading));
  }

  /** Keeps a live query until the engine closes. */
  watch(): void {
    this.db.live<{ view: string }>(VIEW).subscribe(
      ([row]) => this.history.saw(JSON.parse(row!.view)),
      () => {},
    );
  }

  checkpoint() {
    return this.history.failureOf(settled('checkpoint', this.engine.data.checkpointer.run()));
  }

  async eraseDeleted() {
    const deleted = this.history.idsOf('deletion', 'stored');
    const error = await this.history.failureOf(settled('erase', this.db.eraseDeleted()));
    if (!error) this.history.erased.push(...deleted);
    return error;
  }

  /** With a store that answers again, the status must say so, even if no call is made. */
  async expectStallToEnd(): Promise<void> {
    const isStalled = () => this.db.status.getSnapshot().stalled && !this.isSuperseded;
    for (let waited = 0; isStalled(); waited += STORE_TIMEOUT / 4) {
      expect(waited, 'the time that the status stays stalled').toBeLessThan(LONGEST_CALL);
      await sleep(STORE_TIMEOUT / 4);
    }
  }

  close() {
    return settled('close', this.engine.close());
  }
}
