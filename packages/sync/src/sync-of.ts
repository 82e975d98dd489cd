import { type App, type Database, HoldfastError, type Live } from '../../engine/src/index.js';
import {
  ACTIVITY,
  type Client,
  clientOf,
  copyLocally,
  readOptions,
  stoppedBySignal,
} from '../../engine/src/internal.js';
import type { Sync, SyncStatus } from './api/sync.js';
import type { Answered } from './rounds/decisions.js';

const NO_SYNC: SyncStatus = {
  state: 'none',
  problem: undefined,
  unsent: 0,
  held: 0,
  lastSuccess: undefined,
};

const syncByClient = new WeakMap<Client, Sync>();

/** The sync of a database, from any tab. Each call gives the same object. */
export function syncOf<A extends App>(db: Database<A>): Sync<A['schema']> {
  const client = clientOf(db);
  if (!syncByClient.has(client)) syncByClient.set(client, createSync(client));
  return syncByClient.get(client) as unknown as Sync<A['schema']>;
}

function createSync(client: Client): Sync {
  /**
   * The engine throttles its change notifications. This refreshes the live queries at once, so that
   * they show the effect of a call by the time that it resolves.
   */
  const refresh = async (): Promise<void> => {
    client.live.changed(Infinity, [ACTIVITY]);
    // A query that is already running has to finish and run again, which takes two round trips.
    for (let trips = 0; trips < 2; trips++) {
      await Promise.resolve();
      await client.send({ kind: 'live', sources: [{ sync: 'status' }] }).catch(() => {});
    }
  };
  const ask = async (action: string, ...args: unknown[]): Promise<unknown> => {
    try {
      const answer = await client.send({ kind: 'sync', action, args });
      if (answer !== false) return answer;
    } finally {
      await refresh();
    }
    const message = 'This app has no sync. Give defineApp() the option sync: syncWith({ url }).';
    throw new HoldfastError('MISUSE', message);
  };

  const send = async (action: string, ...args: unknown[]): Promise<void> => {
    await ask(action, ...args);
  };

  // Headers are not stored, so they must be sent again to each new leader.
  let headers: Record<string, string> | undefined;
  let headersSetAt = 0;
  let wasOpen = true;
  client.status.live.subscribe(({ connection }) => {
    const rejoined = !wasOpen && connection === 'open';
    wasOpen = connection === 'open';
    if (rejoined && headers) send('recallHeaders', headers, headersSetAt).catch(() => {});
  });

  return {
    status: liveReport(client, 'status', copyLocally(NO_SYNC)),
    held: liveReport(client, 'held', []),
    reruns: liveReport(client, 'reruns', []),
    dismiss: (id) => send('dismiss', id),
    // The call runs from its start for each question, so no lock is held while the person thinks.
    async rerun(id, options = {}) {
      const { onPrompt, signal = new AbortController().signal } = readOptions(
        options,
        ['onPrompt', 'signal'],
        'MISUSE',
        'rerun()',
      );
      const answers: Answered[] = [];
      for (;;) {
        if (signal.aborted) throw stoppedBySignal(signal.reason);
        const open = (await ask('rerun', id, answers)) as
          { id: string; question: unknown } | undefined;
        if (!open || !onPrompt) return;
        id = open.id;
        answers.push([open.question, await onPrompt(copyLocally(open.question), { signal })]);
      }
    },
    now: () => send('now'),
    resolve: (id, choices) => send('resolve', id, choices),
    discard: (id) => send('discard', id),
    async setHeaders(given) {
      try {
        headers = Object.fromEntries(new Headers(given));
      } catch (cause) {
        const message = 'setHeaders() takes names and values that are valid in HTTP.';
        throw new HoldfastError('MISUSE', message, { cause });
      }
      headersSetAt = Date.now();
      await send('setHeaders', headers, headersSetAt);
    },
  };
}

/**
 * An engine without sync answers `null`, and a leader of release 1 answers with its status if it does not
 * know a report. Subscribers then get `fallback`.
 */
function liveReport<Value>(
  client: Client,
  sync: 'status' | 'held' | 'reruns',
  fallback: Value,
): Live<Value> {
  const { subscribe, getSnapshot } = client.live.create<Value | null>({ sync });
  const orFallback = (value: Value | null): Value =>
    value !== null && Array.isArray(value) === Array.isArray(fallback) ? value : fallback;
  return {
    subscribe: (listener, onError) => subscribe((value) => listener(orFallback(value)), onError),
    getSnapshot() {
      const value = getSnapshot();
      return value === undefined ? undefined : orFallback(value);
    },
  };
}
