import { expose } from 'comlink';
import { type App, HoldfastError } from '../../engine/src/index.js';
import { toWire } from '../../engine/src/internal.js';
import { Host } from './host/host.js';
import type { WorkerApi, WorkerMessage } from './wire/messages.js';

/** Runs an app in this worker. Call it once, in the module that `connect`'s `worker` starts. */
export function serve(app: App): void {
  if (!('WorkerGlobalScope' in globalThis)) {
    throw new HoldfastError(
      'UNSUPPORTED',
      'serve() belongs in a Web Worker. A page imports only the type of the app; Node uses openEngine().',
    );
  }
  const say = (message: WorkerMessage): void => postMessage(message);
  let host: Host | undefined;
  const api: WorkerApi = {
    async open(request) {
      try {
        host = await Host.open(app, request, say);
        return { term: host.term, access: host.access };
      } catch (thrown) {
        return { error: toWire(thrown) };
      }
    },
    close: async () => host?.close(),
  };
  expose(api);
  say({ holdfast: 'ready', procedures: Object.keys(app?.procedures ?? {}) });
}
