import * as core from 'holdfast';
import * as client from 'holdfast/client';
import { syncOf } from 'holdfast/sync';
import { nextTask } from '../../packages/engine/src/timing/timers.js';
import * as boundary from '../../packages/engine/testing/boundary-app.js';
import { storeContract } from '../../packages/engine/testing/store-contract.js';
import { backup, restore } from '../../packages/transfer/src/whole-database.js';
import { IdbStore } from '../../packages/worker/src/indexeddb/idb-store.js';
import { ENDLESS, type extendedApp } from './app.js';
import { nextSchema, schema } from './schema.js';
import { blockStore, type StoreFault } from './store-faults.js';
import type { Variant } from './worker.js';

type Db = core.Database<typeof extendedApp>;
type Options = Partial<client.ConnectOptions<typeof extendedApp>> & {
  variant?: Variant;
  hub?: string;
};

const kit = {
  ...core,
  ...client,
  backup,
  nextTask,
  restore,
  syncOf,
  IdbStore,
  workersStarted: 0,
  /** A fault that each worker of this page has from its start. */
  faultOfNewWorkers: undefined as StoreFault | undefined,
  blockStore,
  ENDLESS,

  open({ variant = 'plain', hub, ...options }: Options = {}): Promise<Db> {
    return client.connect({
      name: 'test',
      schema: (/^(next|migration)/.test(variant) ? nextSchema : schema) as typeof schema,
      worker() {
        kit.workersStarted += 1;
        return new Worker(new URL('./worker.ts', import.meta.url), {
          type: 'module',
          name: [variant, hub, kit.faultOfNewWorkers].join(' '),
        });
      },
      ...options,
    });
  },

  /** Connects to the app of the boundary's tests. Only those load the reactive libraries. */
  async openBoundary(svelteClasses: string) {
    const { reactiveLibraries } =
      await import('../../packages/engine/testing/reactive-libraries.js');
    const libraries = reactiveLibraries(svelteClasses);
    const proxied = libraries.wrappers['Vue reactive']!({ ...boundary.schema });
    const db = await kit.open({ variant: 'boundary', schema: proxied as never });
    return { ...libraries, db, JOBS: boundary.JOBS };
  },

  runStoreContract: () =>
    Promise.all(
      Object.entries(storeContract).map(([name, { run }]) => run(() => new IdbStore(name))),
    ),

  /** How a call ended, as data that a test can read. */
  outcomeOf: (call: Promise<unknown>): Promise<any> =>
    call.then(
      (value) => ({ value }),
      (error) => ({ ...error, message: error.message }),
    ),

  /** The first value of a live one that passes the test. */
  until: <Value>(live: core.Live<Value>, test: (value: Value) => unknown) =>
    new Promise<Value>((resolve, reject) => {
      const stop = live.subscribe((value) => {
        if (!test(value)) return;
        queueMicrotask(() => stop());
        resolve(value);
      }, reject);
    }),

  /** Starts a call and waits for its first progress report or prompt. Its outcome is left in `pending`. */
  start: (call: (db: ReturnType<Db['with']>) => Promise<unknown>) =>
    new Promise<void>((started) => {
      const stopper = (globalThis.stopper = new AbortController());
      const onPrompt = () => (started(), new Promise((answer) => (globalThis.answer = answer)));
      globalThis.pending = kit.outcomeOf(
        call(db.with({ signal: stopper.signal, onPrompt, onProgress: () => started() })),
      );
    }),
};

declare global {
  var hf: typeof kit;
  var db: Db;
  var pending: Promise<any>;
  var stopper: AbortController;
  var answer: (value: unknown) => void;
  /** Whatever else a test keeps between its steps. */
  var kept: any;
}

globalThis.hf = kit;
