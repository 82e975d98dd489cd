import { expose } from 'comlink';
import { type App, HoldfastError } from '../../engine/src/index.js';
import { toWire } from '../../engine/src/internal.js';
import { reachesStore } from './indexeddb/reaches-store.js';
import { EngineServer } from './server/engine-server.js';
import type { WorkerApi, WorkerMessage } from './wire/messages.js';

/** Runs an app in this worker. Call it once, in the module that `connect`'s `worker` starts. */
export function serve(app: App): void {
  if (!('WorkerGlobalScope' in globalThis)) {
    throw new HoldfastError(
      'UNSUPPORTED',
      'serve() belongs in a Web Worker. A page imports only the type of the app; Node uses openEngine().',
    );
  }
  const post = (message: WorkerMessage): void => postMessage(message);
  let server: EngineServer | undefined;
  const api: WorkerApi = {
    async open(request) {
      try {
        server = await EngineServer.open(app, request, post);
        return { term: server.term, access: server.access, busyTimeout: app.busyTimeout };
      } catch (thrown) {
        return { error: toWire(thrown) };
      }
    },
    ping() {},
    reachesStore,
    carryOn: () => server?.carryOn(),
    close: async () => server?.handOver(),
  };
  expose(api);
  post({ holdfast: 'ready', procedures: Object.keys(app?.procedures ?? {}) });
}
