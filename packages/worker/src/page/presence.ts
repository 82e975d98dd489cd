import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Access,
  admit,
  type Greeting,
  hasCode,
  type Keyring,
  type Notice,
  type Secret,
} from '../../../engine/src/internal.js';
import { Line } from '../wire/line.js';
import {
  type Fit,
  type LobbyMessage,
  sameTerm,
  type Term,
  type Visitor,
} from '../wire/messages.js';
import { names } from '../wire/names.js';
import { holdLock, watchLock } from '../wire/web-locks.js';
import { Election } from './election.js';
import { EngineWorker } from './engine-worker.js';
import { Link } from './link.js';

/** A worker that dies this often within the time is not started again. */
const DEATHS = { most: 3, withinMs: 60_000 };

export interface PresenceOptions {
  readonly name: string;
  readonly visitor: Visitor;
  readonly worker: () => Worker;
  /** Runs a worker for this connection alone, which takes no part in the election. */
  readonly salvage: boolean;
  /** Keeps the access from the first unlock, for all later leaders. */
  readonly credentials: { readonly secret: Secret | undefined; access?: Access };
}

export interface PresenceEvents {
  linked(link: Link, greeting: Greeting, fit: Fit): void;
  unlinked(): void;
  workerDied(): void;
  notice(notice: Notice): void;
  /** There will be no link again. */
  failed(error: unknown): void;
  isKeen(): boolean;
}

/** A connection among the tabs of its database. It keeps a link to the engine, wherever that runs. */
export class Presence {
  readonly #options: PresenceOptions;
  readonly #events: PresenceEvents;
  readonly #lobby: Line;
  readonly #election: Election | undefined;
  #worker: EngineWorker | undefined;
  #link: Link | undefined;
  /** The latest term that was joined. A thawed leader may still announce an earlier one. */
  #term: Term | undefined;
  #deaths: number[] = [];

  constructor(options: PresenceOptions, events: PresenceEvents) {
    this.#options = options;
    this.#events = events;
    this.#lobby = new Line(new BroadcastChannel(names.lobby(options.name)));
    if (options.salvage) {
      void this.#startWorker();
      return;
    }
    this.#lobby.listen<LobbyMessage>((message) => this.#hear(message));
    this.#election = new Election(options.name, {
      lead: (deposed) => {
        deposed.addEventListener('abort', () => {
          this.#stopWorker();
          this.#say({ type: 'ping' });
        });
        void this.#startWorker();
      },
      ping: () => this.#say({ type: 'ping' }),
      isKeen: () => events.isKeen(),
      fail: (cause) =>
        events.failed(
          new HoldfastError(
            'UNSUPPORTED',
            'The browser refuses Web Locks here. Allow this site to store data.',
            { cause },
          ),
        ),
    });
    this.#say({ type: 'ping' });
  }

  get leads(): boolean {
    return this.#worker !== undefined;
  }

  /** Makes this tab the leader, as its code is needed. */
  seize(): void {
    this.#election?.seize();
  }

  /** Has the worker behind a link replaced, by whichever tab runs it. */
  reportStuck(link: Link): void {
    if (link !== this.#link) return;
    if (this.#worker) void this.#startWorker();
    else this.#say({ type: 'stuck', term: link.term });
  }

  /** If this tab leads: lets the other tabs' commits reach the store. */
  async handOver(): Promise<void> {
    if (this.#link) await this.#worker?.close();
  }

  leave(): void {
    this.#election?.withdraw();
    this.#stopWorker();
    this.#lobby.cut();
  }

  #hear(message: LobbyMessage): void {
    if (message.type === 'deleted') {
      this.#events.failed(
        new HoldfastError('CLOSED', 'The database was deleted. Connect again for a new one.'),
      );
    } else if (this.#worker) {
      if (message.type === 'ping') this.#announce();
      if (message.type === 'stuck' && sameTerm(message.term, this.#link?.term))
        void this.#startWorker();
    } else if (message.type === 'died') {
      this.#events.workerDied();
    } else if (message.type === 'leading') {
      this.#election?.heard();
      const [known, term] = [this.#term, message.term];
      if (term && (term.id !== known?.id || term.epoch > known.epoch))
        void this.#follow(term, message.keyring);
    }
  }

  async #follow(term: Term, keyring: Keyring | undefined): Promise<void> {
    const { name, visitor, credentials } = this.#options;
    const id = crypto.randomUUID();
    this.#unlink();
    this.#term = term;
    let channel: string;
    try {
      credentials.access = await admit(keyring, credentials);
      channel = await names.channel(name, id, credentials.access);
    } catch (thrown) {
      return this.#events.failed(thrown);
    }
    if (this.#term !== term || this.#worker || this.#lobby.signal.aborted) return;

    const link = this.#open(new BroadcastChannel(channel), term);
    const { signal } = link.line;
    watchLock(names.engine(name, term), signal, () => this.#unlink());
    try {
      // The worker waits for this lock. It gets it when the tab dies, and frees the tab's contexts.
      await holdLock(names.link(name, id), signal);
      this.#say({ type: 'join', term, link: id, visitor });
    } catch {
      // The link was cut meanwhile.
    }
  }

  async #startWorker(): Promise<void> {
    const { name, visitor, salvage, credentials } = this.#options;
    this.#stopWorker();
    const worker = (this.#worker = new EngineWorker(this.#options.worker));
    worker.onSuperseded = () => this.#worker === worker && this.#election?.stepDown();
    if (!salvage) this.#announce();
    try {
      const { term, access, port } = await worker.open({ name, visitor, salvage, ...credentials });
      if (this.#worker !== worker) return;
      credentials.access = access;
      const { line } = this.#open(port, term);
      if (salvage) return;
      watchLock(names.engine(name, term), line.signal, () => this.#workerDied());
      this.#announce();
    } catch (thrown) {
      if (this.#worker !== worker) return;
      // Another tab claimed the store while this one was opening it.
      if (hasCode(thrown, 'LEADER_LOST')) this.#election?.stepDown();
      else this.#events.failed(thrown);
    }
  }

  #workerDied(): void {
    const now = performance.now();
    this.#deaths = [...this.#deaths.filter((time) => now - time < DEATHS.withinMs), now];
    this.#unlink();
    this.#events.workerDied();
    this.#say({ type: 'died' });
    if (this.#deaths.length < DEATHS.most) void this.#startWorker();
    else
      this.#events.failed(
        new HoldfastError(
          'WORKER_FAILED',
          `The database's worker has died ${DEATHS.most} times in a minute, and is not started again.`,
        ),
      );
  }

  #stopWorker(): void {
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#unlink();
  }

  #open(channel: Worker | BroadcastChannel, term: Term): Link {
    this.#unlink();
    this.#term = term;
    const link: Link = new Link(channel, term, {
      welcome: (greeting, fit) => this.#events.linked(link, greeting, fit),
      notice: (notice) => this.#events.notice(notice),
    });
    return (this.#link = link);
  }

  #unlink(): void {
    if (!this.#link) return;
    this.#link.line.cut();
    this.#link = undefined;
    this.#events.unlinked();
  }

  #announce(): void {
    this.#say({ type: 'leading', term: this.#link?.term, keyring: this.#worker?.keyring });
  }

  #say(message: LobbyMessage): void {
    this.#lobby.postMessage(message);
  }
}
