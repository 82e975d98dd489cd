import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Schema } from 'holdfast';
import { createHub, type HubOptions, nodeListener } from 'holdfast/hub';

/** A real hub in this process, on a PGlite that keeps nothing. A test can put something else in place of `answer`. */
export async function serveHub<S extends Schema>(page: string, options: HubOptions<S>) {
  const origins = [new URL(page).origin];
  const hub = await createHub({ database: 'memory://', origins, ...options });
  const front = { answer: hub.fetch };
  const server = createServer(nodeListener({ fetch: (request) => front.answer(request) }));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(front, {
    hub,
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    async close() {
      server.close();
      server.closeAllConnections();
      await hub.close();
    },
  });
}
