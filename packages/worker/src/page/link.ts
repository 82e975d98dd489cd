import { type Remote, wrap } from 'comlink';
import { type Greeting, type Notice } from '../../../engine/src/internal.js';
import { ClosableEndpoint } from '../wire/closable-endpoint.js';
import type { LinkApi, LinkMessage, SchemaComparison, Term } from '../wire/messages.js';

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
}
