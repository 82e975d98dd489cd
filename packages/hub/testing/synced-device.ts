import type { App, Live } from '../../engine/src/index.js';
import type { Store } from '../../engine/src/store/store.js';
import { openForTest } from '../../engine/testing/open-for-test.js';
import { syncOf, type SyncOptions, syncWith } from '../../sync/src/index.js';
import type { Hub, Identity } from '../src/index.js';
import { headersOf } from './header-identity.js';

/** The first value of a live query that passes a test. */
export function current<Value>(
  live: Live<Value>,
  passes: (value: Value) => unknown = () => true,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const stop = live.subscribe((value) => {
      if (!passes(value)) return;
      queueMicrotask(() => stop());
      resolve(value);
    }, reject);
  });
}

/** The connection between a device and its hub. A test can replace `send`. */
class Network {
  /** The last part of each request's path. */
  readonly routes: string[] = [];
  send: (request: Request) => Promise<Response>;

  constructor(public hub: Pick<Hub, 'fetch'>) {
    this.send = this.deliver;
  }

  readonly deliver = (request: Request) => this.hub.fetch(request);

  cut(): void {
    this.send = () => Promise.reject(new TypeError('Failed to fetch'));
  }

  /** The hub gets each request, but its answer is lost. */
  cutOnTheWayBack(): void {
    this.send = (request) =>
      this.deliver(request).then(() => Promise.reject(new TypeError('Lost')));
  }

  reconnect(): void {
    this.send = this.deliver;
  }
}

/** A real engine that syncs with a hub in this process, and only when told to unless it has an `interval`. */
export async function openDevice<A extends App>(
  hub: Pick<Hub, 'fetch'>,
  who: Identity,
  app: A,
  { store, ...options }: SyncOptions & { store?: Store } = {},
) {
  const network = new Network(hub);
  const fetch = (request: Request) => {
    network.routes.push(request.url.replace('http://hub.test/', '').split('/')[0]!);
    return network.send(request);
  };
  const sync = syncWith({ url: 'http://hub.test', interval: Infinity, fetch, ...options });
  const opened = await openForTest({ ...app, sync }, store);
  const handle = syncOf(opened.db);
  await handle.setHeaders(headersOf(who));
  return {
    ...opened,
    network,
    sync: handle,
    status: () => current(handle.status),
    held: () => current(handle.held),
  };
}
