import type {
  Credentials,
  Greeting,
  Identity,
  Keyring,
  Layout,
  Notice,
  Port,
  Reply,
  Request,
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
  /** The worker of a term does not react to a cancel, so its leader has to replace it. */
  | { readonly type: 'stuck'; readonly term: Term }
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
  | { readonly holdfast: 'superseded' };

export interface OpenRequest extends Credentials {
  readonly name: string;
  readonly visitor: TabInfo;
  readonly salvage: boolean;
}

/** What the leader's page can call on its worker. */
export interface WorkerApi {
  /** Opens the database, and then greets the page on the worker's own port. */
  open(
    request: OpenRequest,
  ): Promise<{ term: Term; access: UnlockedKeyring | undefined } | { error: WireError }>;
  close(): Promise<void>;
}

export const sameTerm = (a: Term | undefined, b: Term | undefined): boolean =>
  a?.id === b?.id && a?.epoch === b?.epoch;
