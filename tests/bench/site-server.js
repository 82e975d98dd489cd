import { execSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build, preview } from 'vite';
import { entries } from '../../scripts/entries.js';

const PEERS = resolve('tests/bench/peers');

/** Installs the peers if need be, builds the benchmark's page as an app would be, and serves it. */
export async function serveBenchmark() {
  if (!existsSync(join(PEERS, 'node_modules')))
    execSync('npm ci --ignore-scripts', { cwd: PEERS, stdio: 'inherit' });
  const peers = () => ({
    name: 'peers',
    resolveId(id) {
      if (!/^(dexie|@journeyapps|@electric-sql|peer-)/.test(id)) return undefined;
      return this.resolve(id.replace('peer-', ''), join(PEERS, 'package.json'));
    },
  });
  const outDir = mkdtempSync(join(tmpdir(), 'holdfast-bench-'));
  const config = {
    configFile: false,
    root: 'tests/bench/site',
    logLevel: 'error',
    resolve: {
      alias: Object.values(entries).map((it) => ({
        find: new RegExp(`^${it.specifier}$`),
        replacement: resolve(it.source),
      })),
    },
    plugins: [peers()],
    worker: { format: 'es', plugins: () => [peers()] },
    build: { outDir, emptyOutDir: true },
    // As a production server does, so that a cold open reads scripts and wasm from the browser's cache.
    preview: { host: '127.0.0.1', port: 0, headers: { 'cache-control': 'max-age=31536000' } },
  };
  await build(config);
  const server = await preview(config);
  return {
    url: server.resolvedUrls.local[0],
    close: () => server.close().then(() => rmSync(outDir, { recursive: true })),
  };
}
