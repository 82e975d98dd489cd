import { fork } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { bundleForNode } from '../../../scripts/bundle-for-node.js';
import type { HubOptions } from '../src/index.js';

export interface HubProcess {
  /** Ends in a slash. */
  readonly url: string;
  readonly port: number;
  /** Ends it with SIGKILL, and waits for that. */
  kill(): Promise<void>;
}

/**
 * Starts a hub on loopback. `module` exports `schema`, and may export `policies`, `migrations`,
 * `authorize` and an `authenticate` to replace that of header-identity.ts. `database` must be a string.
 */
export async function startHubProcess(
  module: URL,
  options: Pick<
    HubOptions,
    'database' | 'databaseSchema' | 'limits' | 'lockTimeout' | 'connections'
  >,
  port = 0,
): Promise<HubProcess> {
  if (typeof options.database !== 'string') throw new Error('Processes cannot share a PGlite.');
  const [main, app] = await Promise.all([
    bundleForNode(resolve('packages/hub/testing/hub-main.ts')),
    bundleForNode(fileURLToPath(module)),
  ]);
  const setup = JSON.stringify({ module: pathToFileURL(app.file), port, options });
  const child = fork(main.file, {
    execArgv: [],
    env: { ...process.env, HOLDFAST_TEST_HUB: setup },
  });
  const ended = once(child, 'exit');
  const [listening] = await Promise.race([once(child, 'message'), ended.then(() => [])]);
  for (const { remove } of [main, app]) remove();
  if (!listening) throw new Error('The hub ended before it listened.');
  return {
    url: `http://127.0.0.1:${listening}/`,
    port: listening,
    async kill() {
      child.kill('SIGKILL');
      await ended;
    },
  };
}
