import { type AppOptions, HoldfastError } from '../../engine/src/index.js';
import { checkOptions, type ContextServices, show } from '../../engine/src/internal.js';
import type { SyncOptions } from './api/sync.js';
import { SyncedReplica } from './synced-replica.js';

/** For `defineApp({ sync })`. The database then follows a hub, and sends it every commit. */
export function syncWith(options: SyncOptions): NonNullable<AppOptions['sync']> {
  checkOptions(
    options,
    ['url', 'interval', 'timeout', 'fetch', 'isolation'],
    'MISUSE',
    'syncWith()',
  );
  return Object.freeze({
    ...options,
    // The options are read from `this`, because `configure` copies this object and changes them.
    start(this: SyncOptions, services: ContextServices): Promise<void> {
      return SyncedReplica.start(services, checkedOptions(this));
    },
  });
}

function checkedOptions({ url, interval, timeout, fetch, isolation }: SyncOptions): SyncOptions {
  const invalidOption = (name: string, value: unknown, expected: string): HoldfastError =>
    new HoldfastError('MISUSE', `Sync's ${name} must be ${expected}, not ${show(value)}.`);
  for (const [name, value] of Object.entries({ interval, timeout })) {
    if (value !== undefined && !(typeof value === 'number' && value > 0))
      throw invalidOption(name, value, 'a number above 0');
  }
  if (fetch !== undefined && typeof fetch !== 'function')
    throw invalidOption('fetch', fetch, 'a function');
  if (![undefined, 'merge', 'serializable'].includes(isolation))
    throw invalidOption('isolation', isolation, "'merge' or 'serializable'");
  if (url === undefined) return { interval, timeout, fetch, isolation };

  const workerUrl = globalThis.location?.href;
  const base =
    typeof url === 'string' && url && URL.canParse(url, workerUrl) && new URL(url, workerUrl);
  if (!base || !/^https?:$/.test(base.protocol) || base.search || base.hash || base.username)
    throw invalidOption('url', url, 'an http or https address with no query and no credentials');
  return { url: base.href.replace(/\/?$/, '/'), interval, timeout, fetch, isolation };
}
