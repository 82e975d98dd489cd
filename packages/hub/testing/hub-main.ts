// The program that `startHubProcess` runs. It says its port, and ends when its parent does.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createHub, nodeListener } from '../src/index.js';
import { authenticate } from './header-identity.js';

const { module, port, options } = JSON.parse(process.env.HOLDFAST_TEST_HUB!);
const { schema, policies, migrations, authorize, ...rest } = await import(module);
process.once('disconnect', () => process.exit());
const hub = await createHub({
  schema,
  policies,
  migrations,
  authorize,
  authenticate: rest.authenticate ?? authenticate,
  ...options,
});
const server = createServer(nodeListener(hub)).listen(port, '127.0.0.1', () => {
  process.send!((server.address() as AddressInfo).port);
});
// PGlite can hold the thread past Node's 5 s, which then resets sockets that have a request waiting.
server.keepAliveTimeout = 0;
