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
  type Stoppage,
  supersedes,
  type Suspect,
  type Term,
  type Wish,
} from '../wire/messages.js';
import { names } from '../wire/names.js';
import { holdLock, watchLock } from '../wire/web-locks.js';
import { Election } from './election.js';
import { Link } from './link.js';
import type { TabOptions } from './tab-options.js';
import { WorkerSupervisor } from './worker-supervisor.js';

/** After this tab has failed to open the store, the others try for this long before it does again. */
const REST_MS = 5000;

export interface LeaderEvents {
  linked(link: Link, greeting: Greeting, comparison: SchemaComparison): void;
  unlinked(): void;
  /** The leader's worker has died, in this tab or in another. */
  workerDied(): void;
  /** The worker does not answer. This is repeated until `answering`. */
  silent(suspects: readonly Suspect[]): Wish | undefined;
  answering(): void;
  /** The silent worker is about to be replaced. */
  replacing(stoppage: Stoppage): void;
  notice(notice: Notice): void;
  /** There will be no link again, unless `tryAgainLater` is called. */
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
  /** How often a leader has said that its worker is starting. */
  #startsHeardOf = 0;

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
      silent: (term, suspects) => {
        this.#post({ type: 'silent', term, suspects });
        this.#ownWorker.hear(events.silent(suspects));
      },
      answering: () => {
        this.#post({ type: 'answering' });
        events.answering();
      },
      replacing: (term, stoppage) => {
        this.#post({ type: 'replacing', term, stoppage });
        events.replacing(stoppage);
      },
      storeLost: (term) => this.#post({ type: 'storeLost', term }),
      needsDatabase: () => events.needsDatabase(),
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

  /** This tab may need the database now, so the leader and its worker have to be watched. */
  wake(): void {
    this.#election?.wake();
    this.#ownWorker.wake();
  }

  /** After this tab's worker has failed to open the store. */
  tryAgainLater(): void {
    this.#election?.rest(REST_MS);
  }

  /** Asks a leader of release 1, which has no watchdog, to replace the worker behind a link. */
  reportStuck(link: Link): void {
    if (link === this.#link) this.#post({ type: 'stuck', term: link.term, forRelease1: true });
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
    // A follower that has just lost its link must still hear why.
    const term = this.leads ? this.#link?.term : this.#term;
    if ('term' in message && message.type !== 'leading' && !sameTerm(message.term, term)) return;
    if (message.type === 'deleted') {
      this.#events.failed(
        new HoldfastError('CLOSED', 'The database was deleted. Connect again for a new one.'),
      );
    } else if (this.leads) {
      this.#receiveAsLeader(message);
    } else {
      this.#receiveAsFollower(message);
    }
  }

  #receiveAsLeader(message: BroadcastMessage): void {
    if (message.type === 'ping') {
      this.#announce();
      this.#ownWorker.wake();
    } else if (message.type === 'wish') {
      this.#ownWorker.hear(message.wish);
    } else if (message.type === 'stuck' && !message.forRelease1) {
      void this.#ownWorker.start();
    }
  }

  #receiveAsFollower(message: BroadcastMessage): void {
    if (message.type === 'leading') {
      this.#election?.leaderAnswered();
      const { term, keyring } = message;
      if (!term) this.#startsHeardOf += 1;
      else if (supersedes(term, this.#term)) void this.#follow(term, keyring);
    } else if (message.type === 'silent') {
      const wish = this.#events.silent(message.suspects);
      if (wish) this.#post({ type: 'wish', term: message.term, wish });
    } else if (message.type === 'answering') {
      this.#events.answering();
    } else if (message.type === 'replacing') {
      this.#events.replacing(message.stoppage);
    } else if (message.type === 'died') {
      this.#events.workerDied();
    } else if (message.type === 'storeLost') {
      void this.#takeOverIfAble();
    }
  }

  async #takeOverIfAble(): Promise<void> {
    const heardOf = this.#startsHeardOf;
    const isAble = await this.#ownWorker.canReachStore();
    // Another tab may have been quicker.
    if (isAble && this.#startsHeardOf === heardOf) this.takeOver();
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
    this.wake();
  }

  /** Tells the other tabs that this one leads. */
  #announce(): void {
    this.#post({ type: 'leading', term: this.#link?.term, keyring: this.#ownWorker.keyring });
  }

  /** A worker that salvages serves only its own tab, so the others hear nothing of it. */
  #post(message: BroadcastMessage): void {
    if (!this.#options.salvage) this.#broadcast.postMessage(message);
  }
}
