import { execFileSync, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { aptInstall, findOnPath } from './system-packages.js';

const HOST = '127.0.0.1';
const DEBIAN = '/usr/lib/postgresql';

/** @returns {string | undefined} the folder of the newest server's programs */
function findPostgres() {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => +b - +a) : [];
  const initdb =
    versions.map((it) => join(DEBIAN, it, 'bin/initdb')).find(existsSync) ?? findOnPath(['initdb']);
  return initdb && dirname(initdb);
}

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return undefined;
  const [uid = 0, gid = 0] = ['-u', '-g'].map((it) => Number(execFileSync('id', [it, 'nobody'])));
  return { uid, gid };
}

async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  await once(server.close(), 'close');
  return port;
}

/**
 * Starts a PostgreSQL of its own on loopback, with default settings, installing one if need be. It is
 * stopped and deleted when this process ends.
 * @returns {Promise<string>} its URL
 */
export async function startCluster() {
  if (!findPostgres()) aptInstall(['postgresql']);
  const programs = findPostgres();
  if (!programs) {
    throw new Error(
      'This needs PostgreSQL, which could not be installed. Run: sudo apt-get install postgresql',
    );
  }
  const user = unprivileged();
  const folder = mkdtempSync(join(tmpdir(), 'holdfast-postgres-'));
  if (user) chownSync(folder, user.uid, user.gid);
  /** @type {(program: string, ...args: string[]) => import('node:child_process').SpawnSyncReturns<string>} */
  const run = (program, ...args) =>
    spawnSync(join(programs, program), ['-D', 'data', ...args], {
      ...user,
      cwd: folder,
      encoding: 'utf8',
    });
  process.once('exit', () => {
    run('pg_ctl', 'stop', '--mode=immediate');
    rmSync(folder, { recursive: true, force: true });
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

  const [password, port] = [randomUUID(), await freePort()];
  writeFileSync(join(folder, 'password'), password);
  const settings = `-c listen_addresses=${HOST} -c port=${port} -c unix_socket_directories=`;
  for (const [program = '', ...args] of [
    [
      'initdb',
      '-U',
      'holdfast',
      '--pwfile=password',
      '--auth=scram-sha-256',
      '-E',
      'UTF8',
      '--no-locale',
      '--no-sync',
    ],
    ['pg_ctl', 'start', '--wait', '--log=log', '-o', settings],
  ]) {
    const { status, stderr, error } = run(program, ...args);
    if (status !== 0) throw new Error(`${program} failed: ${stderr}`, { cause: error });
  }
  return `postgres://holdfast:${password}@${HOST}:${port}/postgres`;
}
