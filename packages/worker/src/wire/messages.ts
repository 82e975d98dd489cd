import type {
  Access,
  Credentials,
  Greeting,
  Identity,
  Keyring,
  Layout,
  Notice,
  Port,
  Reply,
  Request,
  WireError,
} from '../../../engine/src/internal.js';
import type { PackedRows } from './packed-rows.js';

/** What tabs and workers say to each other. */

/** One engine's time as the writer of a database. */
export interface Term {
  /** The id of the stored database. */
  readonly id: string;
  readonly epoch: number;
}

/** A connection, with the schema that its page has. */
export interface Visitor {
  readonly identity: Identity;
  readonly layout: Layout;
}

/** How a page's schema stands to the worker's. */
export type Fit = 'same' | 'newer' | { readonly refusal: WireError };

export type LobbyMessage =
  /** Asks whether the leader's page is awake, and for its term. */
  | { readonly type: 'ping' }
  /** The leader's answer, also sent when its term changes. It has none while its worker starts. */
  | { readonly type: 'leading'; readonly term: Term | undefined; readonly keyring?: Keyring }
  /** Asks the worker of a term to open a link. */
  | {
      readonly type: 'join';
      readonly term: Term;
      readonly link: string;
      readonly visitor: Visitor;
    }
  /** The worker of a term does not react to a cancel, so its leader has to replace it. */
  | { readonly type: 'stuck'; readonly term: Term }
  /** The leader's worker has died under it. One of the calls that it had may be the cause. */
  | { readonly type: 'died' }
  | { readonly type: 'deleted' };

/** What a worker says on a link, beside its replies. */
export type LinkMessage =
  | { readonly welcome: Greeting; readonly fit: Fit }
  | { readonly notice: Notice }
  /** Asks whether the tab is awake. It answers with `ping`. */
  | { readonly lease: true }
  /** A message was lost, either way, and nobody knows which. The tab answers with `missed` for each pending call. */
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

/** What a worker says to the page that started it. */
export type WorkerMessage =
  | { readonly holdfast: 'ready'; readonly procedures: readonly string[] }
  | { readonly holdfast: 'rekeyed'; readonly keyring: Keyring }
  | { readonly holdfast: 'superseded' };

export interface OpenRequest extends Credentials {
  readonly name: string;
  readonly visitor: Visitor;
  readonly salvage: boolean;
}

/** What the leader's page can call on its worker. */
export interface WorkerApi {
  /** Opens the database and welcomes the page on the worker's own port. */
  open(
    request: OpenRequest,
  ): Promise<{ term: Term; access: Access | undefined } | { error: WireError }>;
  close(): Promise<void>;
}

export const sameTerm = (a: Term | undefined, b: Term | undefined): boolean =>
  a?.id === b?.id && a?.epoch === b?.epoch;
