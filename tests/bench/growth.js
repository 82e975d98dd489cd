// Measures how each cost grows from n to 10 n, in Node: npm run bench:growth -- [--runs 2] [--scale 1] [WORD…]
// With words, it runs only the rows whose name or group has one of them.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { importSource } from '../../scripts/bundle-for-node.js';

const { values: options, positionals: words } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '2' }, scale: { type: 'string', default: '1' } },
});
for (const [name, value] of Object.entries(options))
  if (!/^[1-9]\d*$/.test(value)) throw new Error(`--${name} takes a whole number from 1.`);

const { growthTable } = await importSource(new URL('growth/measure.js', import.meta.url));
console.log(`Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}\n`);
console.log(await growthTable(words, Number(options.runs), Number(options.scale)));
