import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/**
 * @param {string[]} commands
 * @returns {string | undefined}
 */
export function findOnPath(commands) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return commands.flatMap((it) => folders.map((folder) => join(folder, it))).find(existsSync);
}

/**
 * Installs Debian packages where that needs no password.
 * @param {string[]} packages
 * @returns {boolean} whether it worked
 */
export function aptInstall(packages) {
  if (process.getuid?.() !== 0) return false;
  console.log(`Installing ${packages.join(', ')} with apt-get, which may take a minute or two.`);
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  return [['update'], ['install', '--yes', '--no-install-recommends', ...packages]].every(
    (args) => spawnSync('apt-get', ['-q', ...args], { stdio: 'inherit', env }).status === 0,
  );
}
