import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'vite';
import type { PrecacheEntry } from 'workbox-precaching';

/** Adds `service-worker.js` to a build, with the list of all its other files. */
export function offline(): Plugin {
  return {
    name: 'offline',
    apply: 'build',
    async writeBundle() {
      const { root, build: options } = this.environment.config;
      const outDir = resolve(root, options.outDir);
      await build({
        configFile: false,
        publicDir: false,
        logLevel: 'warn',
        define: { FILES: JSON.stringify(filesIn(outDir)) },
        build: {
          outDir,
          emptyOutDir: false,
          rolldownOptions: {
            input: fileURLToPath(new URL('./service-worker.ts', import.meta.url)),
            output: { format: 'iife', entryFileNames: 'service-worker.js' },
          },
        },
      });
    },
  };
}

/** With `integrity`, a version that is half uploaded, or replaced as it downloads, does not install. */
function filesIn(folder: string): PrecacheEntry[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort()
    .map((name) => {
      const hash = createHash('sha256')
        .update(readFileSync(join(folder, name)))
        .digest('base64');
      return { url: name.replaceAll(sep, '/'), revision: hash, integrity: `sha256-${hash}` };
    });
}
