import { onTestFinished } from 'vitest';
import { type App, type Database, HoldfastError } from '../src/index.js';
import { Engine } from '../src/runtime/engine.js';
import { attachDatabase } from '../src/runtime/open-engine.js';
import { memoryStore } from '../src/store/memory-store.js';
import type { Store } from '../src/store/store.js';

export interface TestDatabase<A extends App> {
  db: Database<A>;
  store: Store;
  engine: Engine;
  /** Another connection to the same engine, as from another tab. */
  tab: (name: string, user?: string) => Database<A>;
  /** Closes the engine and opens the store again, with the same app or another. */
  reopen: <B extends App = A>(app?: B) => Promise<TestDatabase<B>>;
}

/** Opens an app on a real engine, and closes it when the test ends. */
export async function openForTest<A extends App>(
  app: A,
  store = memoryStore(),
): Promise<TestDatabase<A>> {
  const engine = await Engine.open(app, store);
  onTestFinished(() => engine.close());
  const tab = (name: string, user?: string) => attachDatabase(engine, app, { tab: name, user });
  const reopen = async <B extends App = A>(next?: B) => {
    await engine.close();
    return openForTest((next ?? app) as B, store);
  };
  return { db: tab('first'), store, engine, tab, reopen };
}

/** The Holdfast error that a call must fail with. */
export async function failureOf(
  call: PromiseLike<unknown> | (() => unknown),
): Promise<HoldfastError> {
  try {
    await (typeof call === 'function' ? call() : call);
  } catch (thrown) {
    if (thrown instanceof HoldfastError) return thrown;
    throw thrown;
  }
  throw new Error('The call should have failed.');
}

/** A promise that the test settles. */
export function gate<Value = void>() {
  let open!: (value: Value) => void;
  const opened = new Promise<Value>((resolve) => (open = resolve));
  return { opened, open };
}
