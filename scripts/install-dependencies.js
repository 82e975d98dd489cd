// Installs the dependencies if they are missing, or are not those of the lock file.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

/**
 * @param {string} file
 * @returns {Record<string, { version?: string, optional?: boolean }>}
 */
function packagesIn(file) {
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).packages : {};
}

const installed = packagesIn('node_modules/.package-lock.json');
const complete = Object.entries(packagesIn('package-lock.json')).every(
  ([path, { version, optional }]) =>
    path === '' || optional || installed[path]?.version === version,
);
if (!complete) {
  console.log('Installing the dependencies, which takes about half a minute.');
  // No dependency has an install script, and nothing that runs from a clone needs the package's own build.
  const options =
    '--include=dev --ignore-scripts --no-audit --no-fund --progress --loglevel notice';
  execSync(`npm ci ${options}`, { stdio: 'inherit' });
}
