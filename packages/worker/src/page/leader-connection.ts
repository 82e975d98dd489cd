import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Greeting,
  type Keyring,
  type Notice,
  unlockKeyring,
} from '../../../engine/src/internal.js';
import { ClosableEndpoint } from '../wire/closable-endpoint.js';
import {
  type BroadcastMessage,
  sameTerm,
  type SchemaComparison,
  type Term,
} from '../wire/messages.js';
import { names } from '../wire/names.js';
import { holdLock, watchLock } from '../wire/web-locks.js';
import { Election } from './election.js';
import { Link } from './link.js';
import type { TabOptions } from './tab-options.js';
import { WorkerSupervisor } from './worker-supervisor.js';

export interface LeaderEvents {
  linked(link: Link, greeting: Greeting, comparison: SchemaComparison): void;
  unlinked(): void;
  /** The leader's worker has died, in this tab or in another. */
  workerDied(): void;
  notice(notice: Notice): void;
  /** There will be no link again. */
  failed(error: unknown): void;
  needsDatabase(): boolean;
}

/** Keeps a link to the worker of whichever tab leads, which may be this one. */
export class LeaderConnection {
  readonly #options: TabOptions;
  readonly #events: LeaderEvents;
  readonly #broadcast: ClosableEndpoint;
  readonly #ownWorker: WorkerSupervisor;
  readonly #election: Election | undefined;
  #link: Link | undefined;
  /** The latest term that was joined. A leader that was frozen may still announce an earlier one. */
  #term: Term | undefined;

  constructor(options: TabOptions, events: LeaderEvents) {
    this.#options = options;
    this.#events = events;
    this.#broadcast = new ClosableEndpoint(new BroadcastChannel(names.broadcast(options.name)));
    this.#ownWorker = new WorkerSupervisor(options, {
      starting: () => this.#announce(),
      opened: (port, term) => {
        this.#openLink(port, term);
        this.#announce();
      },
      stopped: () => this.#unlink(),
      died: () => {
        this.#unlink();
        events.workerDied();
        this.#post({ type: 'died' });
      },
      superseded: () => this.#election?.stepDown(),
      failed: (error) => events.failed(error),
    });
    if (options.salvage) {
      void this.#ownWorker.start();
      return;
    }
    this.#broadcast.listen<BroadcastMessage>((message) => this.#receive(message));
    this.#election = new Election(options.name, {
      lead: (leadLost) => {
        leadLost.addEventListener('abort', () => {
          this.#ownWorker.stop();
          this.#post({ type: 'ping' });
        });
        void this.#ownWorker.start();
      },
      ping: () => this.#post({ type: 'ping' }),
      needsDatabase: () => events.needsDatabase(),
      fail: (cause) => {
        const message = 'The browser refuses Web Locks here. Allow this site to store data.';
        events.failed(new HoldfastError('UNSUPPORTED', message, { cause }));
      },
    });
    this.#post({ type: 'ping' });
  }

  /** Whether this tab is the leader. */
  get leads(): boolean {
    return this.#ownWorker.isStarted;
  }

  /** Makes this tab the leader, because its version of the app is needed. */
  takeOver(): void {
    this.#election?.takeOver();
  }

  /** Replaces the worker behind a link, or asks the leader to do so. */
  reportStuck(link: Link): void {
    if (link !== this.#link) return;
    if (this.leads) void this.#ownWorker.start();
    else this.#post({ type: 'stuck', term: link.term });
  }

  /** If this tab leads, it closes the engine so that the other tabs' commits reach the store. */
  async handOver(): Promise<void> {
    if (this.#link) await this.#ownWorker.closeEngine();
  }

  leave(): void {
    this.#election?.withdraw();
    this.#ownWorker.stop();
    this.#broadcast.close();
  }

  #receive(message: BroadcastMessage): void {
    if (message.type === 'deleted') {
      this.#events.failed(
        new HoldfastError('CLOSED', 'The database was deleted. Connect again for a new one.'),
      );
    } else if (this.leads) {
      if (message.type === 'ping') this.#announce();
      if (message.type === 'stuck' && sameTerm(message.term, this.#link?.term))
        void this.#ownWorker.start();
    } else if (message.type === 'died') {
      this.#events.workerDied();
    } else if (message.type === 'leading') {
      this.#election?.leaderAnswered();
      const { term, keyring } = message;
      const known = this.#term;
      if (term && (term.id !== known?.id || term.epoch > known.epoch))
        void this.#follow(term, keyring);
    }
  }

  async #follow(term: Term, keyring: Keyring | undefined): Promise<void> {
    const { name, tabInfo, credentials } = this.#options;
    const id = crypto.randomUUID();
    this.#unlink();
    this.#term = term;
    let channel: string;
    try {
      credentials.access = await unlockKeyring(keyring, credentials);
      channel = await names.channel(name, id, credentials.access);
    } catch (thrown) {
      return this.#events.failed(thrown);
    }
    if (this.#term !== term || this.leads || this.#broadcast.signal.aborted) return;

    const { signal } = this.#openLink(new BroadcastChannel(channel), term).endpoint;
    watchLock(names.engine(name, term), signal, () => this.#unlink());
    try {
      // The worker waits for this lock. It gets it when the tab dies, and frees the tab's contexts.
      await holdLock(names.link(name, id), signal);
      this.#post({ type: 'join', term, link: id, visitor: tabInfo });
    } catch {
      // The link was closed meanwhile.
    }
  }

  #openLink(channel: Worker | BroadcastChannel, term: Term): Link {
    this.#unlink();
    this.#term = term;
    const link: Link = new Link(channel, term, {
      welcome: (greeting, comparison) => this.#events.linked(link, greeting, comparison),
      notice: (notice) => this.#events.notice(notice),
    });
    this.#link = link;
    return link;
  }

  #unlink(): void {
    if (!this.#link) return;
    this.#link.endpoint.close();
    this.#link = undefined;
    this.#events.unlinked();
  }

  /** Tells the other tabs that this one leads. A worker that salvages serves only its own tab. */
  #announce(): void {
    if (this.#options.salvage) return;
    this.#post({ type: 'leading', term: this.#link?.term, keyring: this.#ownWorker.keyring });
  }

  #post(message: BroadcastMessage): void {
    this.#broadcast.postMessage(message);
  }
}
