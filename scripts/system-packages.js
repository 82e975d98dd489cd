import { spawnSync } from 'node:child_process';

/**
 * Installs Debian packages where that needs no password.
 * @param {string[]} packages
 * @returns {boolean} whether it worked
 */
export function aptInstall(packages) {
  if (process.getuid?.() !== 0) return false;
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  return [['update'], ['install', '--yes', '--no-install-recommends', ...packages]].every(
    (args) => spawnSync('apt-get', ['-qq', ...args], { stdio: 'inherit', env }).status === 0,
  );
}
