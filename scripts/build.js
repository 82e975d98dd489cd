// Builds dist/: one ES module for each entry point, shared chunks, the wasm and the declarations.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'rolldown';
import { pointPastInternals } from './declarations.js';
import { entries } from './entries.js';

const SQL_JS = 'node_modules/sql.js';
const WASM = 'sql-wasm-browser.wasm';
const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const packages = Object.keys({ ...dependencies, ...peerDependencies });

rmSync('dist', { recursive: true, force: true });

// sql.js is bundled. Its script and its wasm must be of one build, and it can be initialised only
// once, so Holdfast cannot share a copy with the app.
await build({
  input: Object.fromEntries(Object.entries(entries).map(([name, { source }]) => [name, source])),
  external: (id) =>
    id.startsWith('node:') || packages.some((name) => `${id}/`.startsWith(`${name}/`)),
  platform: 'neutral',
  transform: { target: 'es2022' },
  // sql.js looks for CommonJS's globals on purpose.
  checks: { commonJsVariableInEsm: false },
  plugins: [
    {
      name: 'wasm-beside-the-output',
      transform: {
        filter: { id: /wasm-url\.ts$/ },
        handler: (code) => code.replace(`../../../../${SQL_JS}/dist/`, './'),
      },
    },
  ],
  output: { dir: 'dist', chunkFileNames: 'shared-[hash].js' },
});
copyFileSync(`${SQL_JS}/dist/${WASM}`, `dist/${WASM}`);
copyFileSync(`${SQL_JS}/LICENSE`, 'dist/sql.js.LICENSE');

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], {
  stdio: 'inherit',
});
pointPastInternals('dist/types');
