import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { offline } from './demo/pwa/offline-plugin.js';
import { entries } from './scripts/entries.js';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** Lets the demo and the tests import the package by its name, and get its source. */
export const alias = Object.values(entries).map(({ specifier, source }) => ({
  find: new RegExp(`^${specifier}$`),
  replacement: path(source),
}));

export default defineConfig({
  root: path('demo'),
  // Relative URLs let one build run under any path.
  base: './',
  plugins: [offline()],
  resolve: { alias },
  // To `npm run hub`. The preview server takes this over.
  server: { proxy: { '/hub/': `http://127.0.0.1:${process.env.HUB_PORT ?? 8787}` } },
  // Older targets would have `light-dark()` rewritten, which the elements use as it is.
  build: {
    outDir: path('site/dist'),
    emptyOutDir: true,
    cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
  },
  // The scanner does not follow a worker's imports, and finding them later would reload the page.
  optimizeDeps: { entries: ['index.html', 'data/worker.ts'] },
});
