import type { Store, StoreWrite } from '../../src/store/store.js';
import { gate } from '../open-for-test.js';
import { type Fate, faults, LONGEST_OUTAGE, type OperationName, type Strike } from './faults.js';
import { sleep } from './virtual-clock.js';

export interface FaultPlan {
  /** The name of a fault, by the number of the operation that it strikes. The first is 0. */
  readonly faults?: Readonly<Record<number, string>>;
  /** Whether each operation waits until those before it have landed or are lost, as in IndexedDB. */
  readonly inOrder?: boolean;
  /** Decides how long each operation takes, and so how the work interleaves. */
  readonly seed?: number;
}

/** One engine's way to the disk. What a fault does to it ends with it. */
interface Connection {
  readonly closed: ReturnType<typeof gate<void>>;
  readonly reopened: ReturnType<typeof gate<void>>;
  readonly outages: Set<{ fate: Fate; end: Promise<void>; only: OperationName | undefined }>;
  queue: Promise<unknown>;
}

const LONGEST_LATENCY = 3;

/** Stands between the engines of one run and their disk, and strikes the planned operations. */
export class FaultyStore {
  /** The operations that a fault could strike. */
  readonly operations: OperationName[] = [];
  /** What has happened, to explain a failure. */
  readonly trace: string[] = [];
  /** The number of the first operation that the disk itself has refused. */
  firstRefused: number | undefined;
  readonly #connections: Connection[] = [];
  readonly #waiting: { at: number; open: () => void }[] = [];
  /** Each resolves when an operation has landed or is lost. */
  readonly #fates: Promise<unknown>[] = [];
  #nextWrite = gate();
  #count = 0;
  #random: number;
  #isCalm = false;

  constructor(
    readonly disk: Store,
    readonly plan: FaultPlan,
    readonly rival: () => Promise<void>,
  ) {
    this.#random = 1 + (Math.abs(plan.seed ?? 0) % 1_000_000);
  }

  connect(): Store {
    const connection: Connection = {
      closed: gate(),
      reopened: gate(),
      outages: new Set(),
      queue: Promise.resolve(),
    };
    this.#connections.push(connection);
    const { disk } = this;
    const operate = this.#operate.bind(this, connection) as (...args: unknown[]) => Promise<any>;
    return {
      claim: () => operate('claim', '', () => disk.claim()),
      read: (keys) => operate('read', keys.join(), () => disk.read(keys)),
      keys: (prefix) => operate('keys', prefix, () => disk.keys(prefix)),
      write: (epoch, write) =>
        operate('write', describe(epoch, write), () => disk.write(epoch, write)),
    };
  }

  /** The engine has closed, or failed to open. Resolves when what waited for that has landed. */
  noteClosed(): Promise<void> {
    this.note('closed');
    for (const { closed } of this.#connections) closed.open();
    return sleep(1);
  }

  noteOpened(): void {
    this.note('opened');
    for (const { reopened } of this.#connections.slice(0, -1)) reopened.open();
  }

  /** Strikes no more. Resolves to whether the present engine's operations are answered again. */
  async calm(): Promise<boolean> {
    this.#isCalm = true;
    for (const { open } of this.#waiting) open();
    const { outages, queue } = this.#connections.at(-1)!;
    const ends = Promise.all([queue, ...[...outages].map(({ end }) => end)]);
    return Promise.race([ends.then(() => true), sleep(LONGEST_OUTAGE + 1).then(() => false)]);
  }

  /** Lets through all that is still held back. */
  async release(): Promise<void> {
    for (const { reopened } of this.#connections) reopened.open();
    await this.noteClosed();
    await Promise.all(this.#fates);
  }

  nextWrite(): Promise<void> {
    this.#nextWrite = gate();
    return this.#nextWrite.opened;
  }

  note(event: string): void {
    this.trace.push(`${performance.now()} ms: ${event}`);
  }

  async #operate(
    connection: Connection,
    name: OperationName,
    detail: string,
    perform: () => Promise<unknown>,
  ): Promise<unknown> {
    const number = this.#count++;
    if (!this.#isCalm) this.operations.push(name);
    const planned = this.#isCalm ? undefined : this.plan.faults?.[number];
    this.note(`#${number} ${name} ${detail} ${planned?.toUpperCase() ?? ''}`);
    for (const { at, open } of this.#waiting) if (at === number) open();
    if (name === 'write') this.#nextWrite.open();

    const over = gate();
    const ahead = connection.queue;
    if (this.plan.inOrder) connection.queue = ahead.then(() => over.opened);
    const strike: Strike = {
      land: async () => {
        await ahead;
        const result = perform();
        result.then(
          () => this.note(`#${number} lands`),
          (error) => {
            this.firstRefused ??= number;
            this.note(`#${number} is refused: ${error.message}`);
          },
        );
        over.open();
        return result;
      },
      drop: () => (over.open(), new Promise(() => {})),
      operation: (nth) => this.#operation(number + nth),
      closed: connection.closed.opened,
      reopened: connection.reopened.opened,
      spread: (fate, end, only) => {
        const outage = { fate, end, only };
        connection.outages.add(outage);
        void end.then(() => connection.outages.delete(outage));
      },
      rival: this.rival,
    };
    this.#fates.push(over.opened);

    // An operation takes time, as on a disk, so that commits gather behind it.
    await sleep(this.#latency());
    const outage = [...connection.outages].find(({ only }) => (only ?? name) === name);
    const fate = planned ? faults[planned]! : (outage?.fate ?? strike.land);
    return fate(strike).finally(over.open);
  }

  #operation(at: number): Promise<void> {
    const { open, opened } = gate();
    if (this.#isCalm || at < this.#count) open();
    else this.#waiting.push({ at, open });
    return opened;
  }

  #latency(): number {
    this.#random = (this.#random * 48_271) % 2_147_483_647;
    return 1 + (this.#random % LONGEST_LATENCY);
  }
}

const describe = (epoch: number, write: StoreWrite) =>
  [
    `in epoch ${epoch}`,
    ...write.put.map(([key]) => `+${key}`),
    ...write.delete.map((key) => `-${key}`),
  ]
    .join(' ')
    .replaceAll(/:0+(?=\d)/g, ':');
