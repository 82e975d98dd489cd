import type {
  CallName,
  Credentials,
  Greeting,
  Identity,
  Keyring,
  Layout,
  Notice,
  Port,
  Reply,
  Request,
  RunningCall,
  UnlockedKeyring,
  WireError,
} from '../../../engine/src/internal.js';
import type { PackedRows } from './packed-rows.js';

/**
 * The messages between tabs and workers. Tabs of different releases exchange them, so no field may
 * be renamed.
 */

/** The period in which one engine is the writer of a database. */
export interface Term {
  /** The id of the stored database. */
  readonly id: string;
  readonly epoch: number;
}

/** What a tab tells the worker about itself: its identity, and the schema that its page has. */
export interface TabInfo {
  readonly identity: Identity;
  readonly layout: Layout;
}

/** How a page's schema compares with the worker's. */
export type SchemaComparison = 'same' | 'newer' | { readonly refusal: WireError };

/** A call that may be keeping the worker, with the link of its tab unless that is the leader. */
export interface Suspect extends RunningCall {
  readonly link?: string | undefined;
}

/**
 * What a tab needs of a silent worker. `'stop'`: it has aborted a suspect. `'leave'`: it is closing,
 * and all suspects are its own. `'wait'`: it is kept waiting through no fault of its own.
 */
export type Wish = 'stop' | 'leave' | 'wait';

/** Why a silent worker is replaced. */
export interface Stoppage {
  /** `'stop'`: a call had to stop. `'busy'`: others had waited for the app's `busyTimeout`. */
  readonly cause: 'stop' | 'busy';
  /** The calls that must not run again, apart from those that their tabs have given up on. */
  readonly calls: readonly RunningCall[];
}

/** A message on the channel that all tabs of a database share. */
export type BroadcastMessage =
  /** Asks whether the leader's page is awake, and for its term. */
  | { readonly type: 'ping' }
  /** The leader's answer, also sent when its term changes. It has none while its worker starts. */
  | { readonly type: 'leading'; readonly term: Term | undefined; readonly keyring?: Keyring }
  /** Asks the worker of a term to open a link. */
  | {
      readonly type: 'join';
      readonly term: Term;
      readonly link: string;
      readonly visitor: TabInfo;
    }
  /** The worker does not answer. The leader repeats this, and each tab answers with its wish. */
  | { readonly type: 'silent'; readonly term: Term; readonly suspects: readonly Suspect[] }
  | { readonly type: 'wish'; readonly term: Term; readonly wish: Wish }
  | { readonly type: 'answering' }
  | { readonly type: 'replacing'; readonly term: Term; readonly stoppage: Stoppage }
  /**
   * Release 1 has no watchdog. Its tabs send this when the worker does not react to a cancel, and
   * its leaders then replace the worker. A later tab sends it too, for such a leader alone.
   */
  | { readonly type: 'stuck'; readonly term: Term; readonly forRelease1?: true }
  /** No worker of the leader's page can reach IndexedDB. A tab whose worker can should take over. */
  | { readonly type: 'storeLost'; readonly term: Term }
  /** The leader's worker has died, though its page lives. One of its calls may be the cause. */
  | { readonly type: 'died' }
  | { readonly type: 'deleted' };

/** What a worker sends on a link, apart from replies. */
export type LinkMessage =
  | { readonly welcome: Greeting; readonly fit: SchemaComparison }
  | { readonly notice: Notice }
  /** Asks whether the tab is awake. It answers with `ping`. */
  | { readonly lease: true }
  /**
   * A message in either direction was lost, and neither side knows which. The tab answers with
   * `missed` for each pending call.
   */
  | { readonly unreadable: true };

/** `rows` stands for the second argument of a request's call, or for the value of a reply. */
export type Packed<Message> = Message & { readonly rows?: PackedRows };

/** What a tab can call on a link. */
export interface LinkApi extends Port {
  request(request: Packed<Request>): Promise<Packed<Reply>>;
  ping(): void;
  /** The reply for a call whose request or reply was lost. Nothing if the call is still running. */
  missed(id: number): Reply | undefined;
}

/** What a worker sends to the page that started it. */
export type WorkerMessage =
  | { readonly holdfast: 'ready'; readonly procedures: readonly string[] }
  | { readonly holdfast: 'rekeyed'; readonly keyring: Keyring }
  | { readonly holdfast: 'running'; readonly suspects: readonly Suspect[] }
  /** The worker holds the failure back until the page replaces it, or calls `carryOn`. */
  | { readonly holdfast: 'storeFailed' }
  | { readonly holdfast: 'superseded' };

export interface OpenRequest extends Credentials {
  readonly name: string;
  readonly visitor: TabInfo;
  readonly salvage: boolean;
  /** The calls for which this page has replaced a worker. */
  readonly stopped: readonly CallName[];
}

export interface OpenedWorker {
  readonly term: Term;
  readonly access: UnlockedKeyring | undefined;
  readonly busyTimeout: number | undefined;
}

/** What a page can call on a worker that it has started. */
export interface WorkerApi {
  /** Opens the database, and then greets the page on the worker's own port. */
  open(request: OpenRequest): Promise<OpenedWorker | { error: WireError }>;
  ping(): void;
  /** Whether IndexedDB works for this worker. It changes nothing in the named database. */
  reachesStore(name: string): Promise<boolean>;
  carryOn(): void;
  close(): Promise<void>;
}

export const sameTerm = (a: Term | undefined, b: Term | undefined): boolean =>
  a?.id === b?.id && a?.epoch === b?.epoch;

/**
 * Whether a tab should leave the term that it knows for an announced one. Engines that found no room
 * for a claim differ only in a fraction of their epoch, which comes from a clock and proves no order.
 */
export const supersedes = (term: Term, known: Term | undefined): boolean =>
  term.id !== known?.id || (term.epoch !== known.epoch && term.epoch > Math.floor(known.epoch));
