import type { App } from '../api/app.js';
import type { CallOptions, Database } from '../api/database.js';
import type { Live } from '../api/live.js';
import type { Sql } from '../api/sql.js';
import { checkOptions } from '../errors/known-options.js';
import type { LiveResult, LiveSource } from '../runtime/protocol.js';
import type { Client } from './client.js';
import { dataMethods, RemoteTransaction, transactionMethods } from './remote-transaction.js';

/** The object that users get, the same in a page and in Node. Only the client's port differs. */
export function createDatabase<A extends App>(
  client: Client,
  schema: A['schema'],
  requestPersistence = async (): Promise<boolean> => false,
): Database<A> {
  const live = <Value>(source: LiveSource): Live<Value> =>
    client.live.create(() => client.send({ kind: 'live', source }) as Promise<LiveResult>);
  const report = (name: 'statistics' | 'statisticsCsv' | 'slowQueries') => (): Promise<unknown> =>
    client.send({ kind: 'monitor', report: name });

  const database = {
    ...callable(client, {}),
    schema,
    live: (from: string | Sql, query?: unknown) =>
      live(typeof from === 'string' ? { table: from, query } : { statement: from }),
    bus: client.bus.api,
    status: client.status.live,
    monitor: {
      activity: live('activity'),
      statistics: report('statistics'),
      statisticsCsv: report('statisticsCsv'),
      slowQueries: report('slowQueries'),
    },
    requestPersistence,
    close: () => client.close(),
  };
  return database as unknown as Database<A>;
}

function callable(client: Client, options: CallOptions): object {
  const procedure = (name: string | symbol): unknown =>
    // Code that asks for these wants to know whether this is a promise, or how to print it.
    typeof name === 'symbol' || name === 'then' || name === 'toJSON'
      ? undefined
      : (...args: unknown[]) => client.send({ kind: 'procedure', name, args }, options);
  return {
    ...dataMethods(false, (call, args) => client.send({ kind: 'data', call, args }, options)),
    ...transactionMethods((given) => RemoteTransaction.begin(client, given, options)),
    call: new Proxy({}, { get: (_, name) => procedure(name) }),
    with(more: CallOptions): object {
      checkOptions(more, ['signal', 'onPrompt', 'onProgress', 'onMessage'], 'MISUSE', 'with()');
      return callable(client, { ...options, ...more });
    },
  };
}
