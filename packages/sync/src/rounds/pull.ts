import { HoldfastError } from '../../../engine/src/index.js';
import { hasCode, messageOf, nextTask, sameData, type Work } from '../../../engine/src/internal.js';
import type { Patch } from '../ledger/ledger.js';
import { type Outgoing, stemOf } from '../ledger/outgoing.js';
import { Diverged, type Rebase } from '../ledger/rebase.js';
import type { PulledCommit } from '../protocol/messages.js';
import { readEdits } from './answers.js';
import { type Device, positionIn } from './device.js';
import { Download, pullPage } from './download.js';

/** So many commits are applied before others get the thread. */
const COMMITS_PER_TASK = 64;

/** Commits that have arrived and are not applied yet. A lock may keep them waiting. */
interface Page {
  readonly feed: string;
  readonly commits: PulledCommit[];
  readonly more: boolean;
}

/** Brings the tables up to the hub's log, from the cursor or from a snapshot. */
export class Puller {
  readonly #device: Device;
  #page: Page | undefined;
  #download: Download | undefined;

  constructor(device: Device) {
    this.#device = device;
  }

  /** Returns false if it has found that a snapshot is needed, which has to come after a push. */
  async pull(): Promise<boolean> {
    const { ledger, data, accepted } = this.#device;
    const { cursor, version } = ledger.position!;
    if (!cursor || version !== data.model.layout.version) this.#download ??= new Download();
    try {
      if (this.#download && !(await this.#takeSnapshot(this.#download))) return this.#startOver();
      await this.#settle();
      if (!(await this.#followLog())) return this.#startOver();
    } catch (thrown) {
      // The hub has kept these rules, so what breaks one is on the device.
      const breaksRule = hasCode(thrown, 'UNIQUE') || hasCode(thrown, 'REFERENCE');
      if (!(thrown instanceof Diverged) && !breaksRule) throw thrown;
      console.warn(`Holdfast: sync starts again from a snapshot. ${messageOf(thrown)}`);
      return this.#startOver();
    }
    // The log has ended. If one of these was not in it, the hub has to be asked again.
    accepted.clear();
    return true;
  }

  #startOver(): false {
    // The hub may have been put back to a time before it accepted them.
    this.#device.accepted.clear();
    this.#page = undefined;
    this.#download = new Download();
    return false;
  }

  async #takeSnapshot(download: Download): Promise<boolean> {
    const device = this.#device;
    device.moving();
    if (!(await download.complete(device))) return false;
    const included = (): Outgoing[] => this.#acceptedUpTo(download.cursor!.seq);
    await device.commits.make(
      function* (rebase) {
        // Comparing all records takes long, and is no use while the lock that was in the way still is.
        const { obstacle } = download;
        if (obstacle) yield* rebase.guard.lock(obstacle.table, obstacle.key, false);
        const remove = included();
        try {
          yield* rebase.adopt(download.records, new Set(remove));
        } finally {
          download.obstacle = rebase.reached;
        }
        return { remove, position: positionIn(device, download.feed!, download.cursor) };
      },
      { name: 'snapshot' },
    );
    this.#download = undefined;
    return true;
  }

  /** Takes out of the tables what is held, and out of the ledger what the cursor has passed unnoticed. */
  async #settle(): Promise<void> {
    const due = (): { held: Outgoing[]; remove: Outgoing[] } => {
      const { ledger } = this.#device;
      const held = ledger.held().filter(({ shown }) => shown);
      return { held, remove: this.#acceptedUpTo(ledger.position?.cursor?.seq ?? 0) };
    };
    if (Object.values(due()).flat().length === 0) return;
    await this.#device.commits.make(
      function* (rebase) {
        const { held, remove } = due();
        yield* rebase.withdraw([...held, ...remove]);
        return { remove };
      },
      { name: 'hold' },
    );
  }

  async #followLog(): Promise<boolean> {
    const device = this.#device;
    for (let more = true; more;) {
      const { cursor, feed } = device.ledger.position!;
      if (!cursor) return false;
      // A page that had to wait may be from before commits that the hub has accepted since.
      const waited = this.#page?.feed === feed && this.#page?.commits[0]?.seq === cursor.seq + 1;
      const page = waited ? this.#page! : await pullPage(device, cursor);
      if ('gone' in page) return false;
      const rest = { ...page, commits: [...page.commits] };
      this.#page = undefined;
      try {
        await this.#applyAll(rest);
      } catch (thrown) {
        if (hasCode(thrown, 'LOCKED')) this.#page = rest;
        throw thrown;
      }
      more = page.more || waited;
    }
    return true;
  }

  async #applyAll({ feed, commits }: Page): Promise<void> {
    if (commits.length === 0) return;
    const device = this.#device;
    const places = new Map(
      Array.from(device.ledger.transactions, (it) => [stemOf(it.id), it.place]),
    );
    const own = ({ id }: PulledCommit): Outgoing | undefined =>
      device.ledger.at(places.get(stemOf(id)) ?? '');
    device.moving();
    const stored: Promise<unknown>[] = [];
    for (let done = 1; commits.length > 0; done++) {
      const [first] = commits as [PulledCommit];
      let taken = 1;
      const making = device.commits.begin((rebase) => {
        if (device.ledger.position?.cursor?.seq !== first.seq - 1)
          throw new HoldfastError('STOPPED', 'The database was restored from a backup meanwhile.');
        const echoes = this.#echoes(commits, own);
        taken = Math.max(1, echoes.length);
        const { seq, id } = commits[taken - 1]!;
        const patch = { position: positionIn(device, feed, { seq, id }), remove: echoes };
        return this.#apply(rebase, echoes.length > 0 ? undefined : first, own(first), patch);
      }, first);
      // If the commits before this one could not be stored, that is the reason to give.
      const made = await making.catch(async (thrown: unknown) => {
        await Promise.all(stored);
        throw thrown;
      });
      stored.push(made.stored);
      commits.splice(0, taken);
      if (done % COMMITS_PER_TASK === 0) await nextTask();
    }
    await Promise.all(stored);
  }

  /** The device's own transactions that a page begins with, if the tables have them just so already. */
  #echoes(
    commits: readonly PulledCommit[],
    own: (commit: PulledCommit) => Outgoing | undefined,
  ): Outgoing[] {
    const echoes = new Map<string, Outgoing>();
    for (const commit of commits) {
      const mine = own(commit);
      if (!mine?.shown || !sameData(mine.edits, commit.edits)) break;
      if (mine.after.some((it) => !echoes.has(it) && this.#device.ledger.at(it)?.shown)) break;
      echoes.set(mine.place, mine);
    }
    return [...echoes.values()];
  }

  *#apply(
    rebase: Rebase,
    commit: PulledCommit | undefined,
    mine: Outgoing | undefined,
    patch: Patch,
  ): Work<Patch> {
    if (!commit) return patch;
    if (mine) yield* rebase.withdraw([mine]);
    yield* rebase.follow(readEdits(rebase.context.model, commit.edits));
    return { ...patch, remove: mine && [mine] };
  }

  #acceptedUpTo(seq: number): Outgoing[] {
    const { ledger, accepted } = this.#device;
    return [...ledger.transactions].filter(({ id }) => (accepted.get(id) ?? Infinity) <= seq);
  }
}
