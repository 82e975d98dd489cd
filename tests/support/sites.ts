import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, type InlineConfig, preview } from 'vite';
import { alias } from '../../vite.config.js';
import { mutant } from './mutants.js';

/** Builds a folder as a Vite app and serves it on loopback, under a base path. */
export async function serveSite(root: string) {
  const outDir = mkdtempSync(join(tmpdir(), 'holdfast-site-'));
  const config: InlineConfig = {
    configFile: false,
    root,
    base: '/under/a/path/',
    logLevel: 'error',
    resolve: { alias },
    plugins: [mutant(process.env.MUTANT)],
    worker: { plugins: () => [mutant(process.env.MUTANT)] },
    build: { outDir, emptyOutDir: true, minify: false },
    preview: { host: '127.0.0.1', port: 0, allowedHosts: ['plain.test'] },
  };
  await build(config);
  const server = await preview(config);
  return {
    url: server.resolvedUrls!.local[0]!,
    async close() {
      await server.close();
      rmSync(outDir, { recursive: true });
    },
  };
}
