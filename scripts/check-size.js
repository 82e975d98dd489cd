// Checks what an app has to download, minified and gzipped as its bundler would leave it.
import { gzipSync } from 'node:zlib';
import { rolldown } from 'rolldown';

const budgets = [
  { name: 'page', entries: ['index', 'client'], kilobytes: 25 },
  { name: 'worker', entries: ['index', 'worker'], kilobytes: 150 },
  // Both halves of sync are in one entry. Neither side may get the other's.
  { name: 'page with sync', entries: ['index', 'client'], sync: 'syncOf', kilobytes: 27 },
  { name: 'worker with sync', entries: ['index', 'worker'], sync: 'syncWith', kilobytes: 175 },
];

for (const { name, entries, sync, kilobytes } of budgets) {
  const source = entries
    .map((entry) => `export * from './dist/${entry}.js';`)
    .concat(sync ? `export { ${sync} } from './dist/sync.js';` : [])
    .join('\n');
  const bundle = await rolldown({
    input: name,
    platform: 'browser',
    transform: { define: { 'process.env.NODE_ENV': '"production"' } },
    checks: { commonJsVariableInEsm: false },
    plugins: [
      {
        name,
        resolveId: (id) => (id === name ? id : null),
        load: (id) => (id === name ? source : null),
      },
    ],
  });
  const { output } = await bundle.generate({ minify: true, comments: false });
  // All chunks count, also those that are loaded on demand.
  const size =
    output.reduce(
      (sum, it) => sum + gzipSync(it.type === 'chunk' ? it.code : '', { level: 9 }).length,
      0,
    ) / 1000;
  console.log(`${name}: ${size.toFixed(2)} kB of ${kilobytes} kB`);
  if (size > kilobytes) process.exitCode = 1;
}
