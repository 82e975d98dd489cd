import { type Remote, wrap } from 'comlink';
import { after, type Greeting, type Notice } from '../../../engine/src/internal.js';
import { ClosableEndpoint } from '../wire/closable-endpoint.js';
import type { LinkApi, LinkMessage, SchemaComparison, Term } from '../wire/messages.js';

/**
 * A worker that takes longer than this to answer a ping counts as stuck in code that never yields.
 */
const STUCK_AFTER_MS = 1500;

export interface LinkEvents {
  welcome(greeting: Greeting, comparison: SchemaComparison): void;
  notice(notice: Notice): void;
}

/** A tab's link to one engine. Once its endpoint is closed, the pending calls never settle. */
export class Link {
  readonly endpoint: ClosableEndpoint;
  readonly api: Remote<LinkApi>;
  /** Comlink makes a new proxy each time a property is read, so the most used one is cached. */
  readonly request: Remote<LinkApi>['request'];

  constructor(
    channel: Worker | BroadcastChannel,
    readonly term: Term,
    events: LinkEvents,
  ) {
    this.endpoint = new ClosableEndpoint(channel);
    this.api = wrap(this.endpoint);
    this.request = this.api.request;
    this.endpoint.listen<LinkMessage>((message) => {
      if ('notice' in message) events.notice(message.notice);
      else if ('welcome' in message) events.welcome(message.welcome, message.fit);
      else if ('lease' in message) void this.api.ping();
    });
  }

  /** Whether the worker answers a ping in time. */
  responds(): Promise<boolean> {
    return new Promise((resolve) => {
      const cancel = after(STUCK_AFTER_MS, () => resolve(false));
      void this.api.ping().then(() => {
        cancel();
        resolve(true);
      });
    });
  }
}
