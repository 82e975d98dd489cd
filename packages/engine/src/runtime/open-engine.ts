import type { App } from '../api/app.js';
import type { Database, OpenOptions } from '../api/database.js';
import { Client } from '../client/client.js';
import { createDatabase } from '../client/create-database.js';
import { copyLocally } from '../data/copy.js';
import { readOptions } from '../data/read-options.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import type { Identity } from '../protocol/messages.js';
import { secretOf } from '../store/keyring.js';
import type { Store } from '../store/store.js';
import { nextTask } from '../timing/timers.js';
import { Engine } from './engine.js';

export interface EngineOptions extends OpenOptions {
  /** Where the database is kept, such as `memoryStore()`. */
  readonly store: Store;
}

/** Runs the engine in this thread, for Node and for unit tests. It behaves as it does behind `connect`. */
export async function openEngine<A extends App>(
  app: A,
  options: EngineOptions,
): Promise<Database<A>> {
  options = readOptions(
    options,
    ['store', 'user', 'passphrase', 'key', 'salvage'],
    'MISUSE',
    'openEngine()',
  );
  if (typeof options.store?.claim !== 'function') {
    throw new HoldfastError(
      'MISUSE',
      'openEngine() needs a store: openEngine(app, { store: memoryStore() }).',
    );
  }
  const engine = await Engine.open(app, options.store, {
    secret: secretOf(options),
    salvage: options.salvage,
  });
  const identity = { tab: 'engine', user: options.user };
  return attachDatabase(engine, app, identity, { close: () => engine.close(), isLocal: true });
}

/**
 * A connection to an engine in the same thread.
 * @internal The declarations that users get must not lead to sql.js's.
 */
export function attachDatabase<A extends App>(
  engine: Engine,
  app: A,
  identity: Identity,
  { close, isLocal }: { close?: () => Promise<void>; isLocal?: boolean } = {},
): Database<A> {
  const client = new Client(app.schema, (self) => {
    // A notice is delivered in a microtask, so that handlers never run in the middle of the
    // engine's work. The same is true in a tab.
    const session = engine.attach({
      identity,
      keepsReceipts: false,
      isLocal,
      post: (notice) => queueMicrotask(() => self.receive(copyLocally(notice))),
    });
    // Each call arrives in a task of its own, as a message to a worker does.
    const send = <Result>(deliver: () => Result): Promise<Awaited<Result>> =>
      nextTask().then(deliver) as Promise<Awaited<Result>>;
    return {
      request: (request) => send(() => session.request(request)),
      cancel: (id, reason) => void send(() => session.cancel(id, reason)),
      answer: (question, reply) => void send(() => session.answer(question, reply)),
      close: () => send(close ?? (() => session.close())),
    };
  });
  client.joined(engine.greeting, 'leader');
  return createDatabase(client, app.schema);
}
