import { type AppOptions, HoldfastError } from '../../engine/src/index.js';
import { checkOptions, type ContextServices, show } from '../../engine/src/internal.js';
import type { SyncOptions } from './api/sync.js';
import { SyncedReplica } from './synced-replica.js';

/** For `defineApp({ sync })`. The database then follows a hub, and sends it every commit. */
export function syncWith(options: SyncOptions): NonNullable<AppOptions['sync']> {
  checkOptions(options, ['url', 'interval', 'timeout', 'fetch'], 'MISUSE', 'syncWith()');
  return Object.freeze({
    ...options,
    // The options are read from `this`, as `configure` makes a copy that has others.
    start(this: SyncOptions, services: ContextServices): Promise<void> {
      return SyncedReplica.start(services, checked(this));
    },
  });
}

function checked({ url, interval, timeout, fetch }: SyncOptions): SyncOptions {
  const refuse = (name: string, value: unknown, expected: string): HoldfastError =>
    new HoldfastError('MISUSE', `Sync's ${name} must be ${expected}, not ${show(value)}.`);
  for (const [name, value] of Object.entries({ interval, timeout })) {
    if (value !== undefined && !(typeof value === 'number' && value > 0))
      throw refuse(name, value, 'a number above 0');
  }
  if (fetch !== undefined && typeof fetch !== 'function')
    throw refuse('fetch', fetch, 'a function');
  if (url === undefined) return { interval, timeout, fetch };

  const here = globalThis.location?.href;
  const base = typeof url === 'string' && url && URL.canParse(url, here) && new URL(url, here);
  if (!base || !/^https?:$/.test(base.protocol) || base.search || base.hash || base.username)
    throw refuse('url', url, 'an http or https address with no query and no credentials');
  return { url: base.href.replace(/\/?$/, '/'), interval, timeout, fetch };
}
