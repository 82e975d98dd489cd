import type { App } from '../api/app.js';
import type { Bus } from '../api/bus.js';
import type { ResolveOptions } from '../api/collisions.js';
import type { CallOptions, Database } from '../api/database.js';
import type { HistoryOptions } from '../api/drafts.js';
import type { Live } from '../api/live.js';
import type { Sql } from '../api/sql.js';
import { readOptions } from '../data/read-options.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { notADatabase } from '../errors/misuse.js';
import { choices, show } from '../errors/wording.js';
import type { LiveSource, Loaded } from '../protocol/messages.js';
import { lineageOf } from '../schema/schema.js';
import type { Secret } from '../store/keyring.js';
import type { Client } from './client.js';
import { DraftEdits } from './draft-edits.js';
import { RemoteDraft } from './remote-draft.js';
import { dataMethods, RemoteTransaction, transactionMethods } from './remote-transaction.js';

/** The key of a function that gives the client. A reactive proxy would wrap the client itself. */
const CLIENT = Symbol('client');

/** The connection behind a database, for the optional parts that need more than its public calls. */
export function clientOf(db: object): Client {
  const client = (db as { [CLIENT]?: () => Client } | undefined)?.[CLIENT]?.();
  if (client) return client;
  throw notADatabase();
}

/** The object that users get, the same in a page and in Node. Only the client's port differs. */
export function createDatabase<A extends App>(
  client: Client,
  schema: A['schema'],
  requestPersistence = async (): Promise<boolean> => false,
): Database<A> {
  const { callArguments } = client;
  const live = (source: LiveSource): Live<unknown> => client.live.create(source);
  const { api: bus } = client.bus;
  const subscribe: Bus['subscribe'] = (listener, options) => {
    const filter =
      options &&
      callArguments.query(
        readOptions(options, ['table', 'id', 'field'], 'MISUSE', 'subscribe()'),
        'A filter',
      );
    const table = filter?.table;
    if (table === undefined || Object.hasOwn(schema.tables, table))
      return client.bus.subscribe(listener as never, filter as never, (own, other) =>
        lineageOf(schema, own).includes(other),
      );
    const message = `There is no table ${show(table)}. ${choices(Object.keys(schema.tables))}`;
    throw new HoldfastError('UNKNOWN_TABLE', message, { table });
  };
  const report = (name: 'statistics' | 'statisticsCsv' | 'slowQueries') => (): Promise<unknown> =>
    client.send({ kind: 'monitor', report: name });

  const database = {
    ...callable(client, {}),
    schema,
    live: (from: string | Sql, query?: unknown) =>
      live(
        typeof from === 'string'
          ? { table: from, query: callArguments.query(query, 'A query') }
          : { statement: callArguments.query(from, 'A query') },
      ),
    bus: { ...bus, subscribe },
    status: client.status.live,
    monitor: {
      activity: live('activity'),
      statistics: report('statistics'),
      statisticsCsv: report('statisticsCsv'),
      slowQueries: report('slowQueries'),
    },
    async draft(table: string, givenId: unknown) {
      const id = callArguments.query(givenId, 'The id for draft()');
      const loaded = await client.send({ kind: 'draft', table, id });
      const edits = new DraftEdits(
        (operation, description) => client.send(operation, { description }),
        table,
        id,
        loaded as Loaded,
      );
      return new RemoteDraft(edits, callArguments);
    },
    history: (first?: string | HistoryOptions, id?: unknown, options: HistoryOptions = {}) =>
      client.send(
        typeof first === 'string'
          ? { kind: 'history', about: { table: first, id }, options }
          : { kind: 'history', about: undefined, options: first ?? {} },
      ),
    async revert(seq: number, options: ResolveOptions = {}) {
      const { resolve, description } = readOptions(
        options,
        ['resolve', 'description'],
        'MISUSE',
        'revert()',
      );
      await client.send({ kind: 'revert', seq, resolve }, { description });
    },
    eraseDeleted: () => client.send({ kind: 'erase' }),
    changePassphrase: (current: Secret, next: Secret) =>
      client.send({ kind: 'changeKey', current, next }),
    requestPersistence,
    [CLIENT]: () => client,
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
    // MobX replaces a plain object by a copy of its keys, and this proxy has no keys. Its own
    // prototype keeps it from looking plain.
    call: new Proxy(Object.create({}) as object, { get: (_, name) => procedure(name) }),
    with(more: CallOptions): object {
      const read = readOptions(
        more,
        ['signal', 'description', 'onPrompt', 'onProgress', 'onMessage'],
        'MISUSE',
        'with()',
      );
      return callable(client, { ...options, ...read });
    },
  };
}
