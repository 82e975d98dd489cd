import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { entries } from './scripts/entries.js';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** Lets the demo and the tests import the package by its name, and get its source. */
export const alias = Object.values(entries).map(({ specifier, source }) => ({
  find: new RegExp(`^${specifier}$`),
  replacement: path(source),
}));

export default defineConfig({
  root: path('demo'),
  resolve: { alias },
  // The scanner does not follow a worker's imports, and finding them later would reload the page.
  optimizeDeps: { entries: ['index.html', 'worker.ts'] },
});
