import { type Remote, wrap } from 'comlink';
import { after, type Greeting, type Notice } from '../../../engine/src/internal.js';
import { Line } from '../wire/line.js';
import type { Fit, LinkApi, LinkMessage, Term } from '../wire/messages.js';

/** A worker that takes longer than this to answer a ping is caught in something that never yields. */
const STUCK_AFTER_MS = 1500;

export interface LinkEvents {
  welcome(greeting: Greeting, fit: Fit): void;
  notice(notice: Notice): void;
}

/** A tab's line to one engine. Once it is cut, the calls that are pending on it never settle. */
export class Link {
  readonly line: Line;
  readonly api: Remote<LinkApi>;
  /** Comlink makes a new proxy for each property that is read, so the busiest one is kept. */
  readonly request: Remote<LinkApi>['request'];

  constructor(
    channel: Worker | BroadcastChannel,
    readonly term: Term,
    events: LinkEvents,
  ) {
    this.line = new Line(channel);
    this.api = wrap(this.line);
    this.request = this.api.request;
    this.line.listen<LinkMessage>((message) => {
      if ('notice' in message) events.notice(message.notice);
      else if ('welcome' in message) events.welcome(message.welcome, message.fit);
      else if ('lease' in message) void this.api.ping();
    });
  }

  /** Whether the worker's thread gets round to a message in reasonable time. */
  responds(): Promise<boolean> {
    return new Promise((resolve) => {
      const cancel = after(STUCK_AFTER_MS, () => resolve(false));
      void this.api.ping().then(() => (cancel(), resolve(true)));
    });
  }
}
