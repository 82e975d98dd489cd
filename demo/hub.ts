// This is the demo's hub. It trusts the user name in each request, so it listens on loopback only.
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { loadConfig } from 'holdfast/config';
import { configureHub, createHub, type Identity, nodeListener } from 'holdfast/hub';
import { schema } from './data/schema.js';

const HOST = '127.0.0.1';
const BASE = '/hub/';

/** A real app checks a session cookie or a token here, and looks up the user's team. */
function authenticate(request: Request): Identity | undefined {
  const user = request.headers.get('x-demo-user');
  // Checking the host name stops DNS rebinding, by which another site's pages could reach this
  // machine.
  const isLocal = ['localhost', HOST, '[::1]'].includes(new URL(request.url).hostname);
  return user && user.length <= 100 && isLocal ? { user, scope: 'demo' } : undefined;
}

const { values } = parseArgs({
  options: { config: { type: 'string', default: 'demo/hub.xml' }, port: { type: 'string' } },
});
const config = await loadConfig({
  type: 'server',
  file: { name: values.config, content: await readFile(values.config) },
  overrides: values.port === undefined ? {} : { 'demo:server:port': values.port },
});
const port = config.integer('demo:server:port', 8787);
const hub = await createHub(configureHub({ schema, authenticate, database: '.hub-data' }, config));

const listener = nodeListener(hub);
const server = createServer((request, response) => {
  if (request.url?.startsWith(BASE)) listener(request, response);
  else response.writeHead(404).end();
});
const stop = (): void => {
  server.close();
  void hub.close().finally(() => server.closeAllConnections());
};
process.once('SIGINT', stop).once('SIGTERM', stop);
server.on('error', (error) => {
  console.error(`The hub cannot listen on port ${port}: ${error.message}`);
  process.exitCode = 1;
  stop();
});
server.listen(port, HOST, () => {
  console.log(`The hub is at http://${HOST}:${(server.address() as AddressInfo).port}${BASE}`);
});
