// npm run bench -- [--rounds 3] [--only peers,variants,blocks,…] [--out FILE] [--chart FILE]
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { ALONE } from './alone.js';
import { withBrowser } from './browser.js';
import { chartOf } from './chart.js';
import { median, table, withSpread } from './figures.js';
import { CONTENDERS, measure, WORK } from './side-by-side.js';
import { serveBenchmark } from './site-server.js';

/** The most that Holdfast may take, as a multiple of a named peer or of the best one. */
const TARGETS = {
  commit: [0.5, 'Dexie'],
  burst: [0.35],
  insert: [1],
  update: [1],
  updateWarm: [1],
  get: [1.2],
  range: [1],
  totals: [1.2],
  open: [1.4, 'wa-sqlite OPFS'],
};

const PARTS = ['peers', 'variants', ...Object.keys(ALONE), 'growth'];
const text = { type: 'string' };
const { values: options } = parseArgs({
  options: { rounds: { ...text, default: '3' }, only: text, out: text, chart: text },
});
const parts = options.only?.split(',') ?? PARTS;
if (!/^[1-9]\d*$/.test(options.rounds)) throw new Error('--rounds takes a whole number from 1.');
if (parts.some((part) => !PARTS.includes(part)))
  throw new Error(`--only takes some of: ${PARTS.join(',')}`);

const all = Object.keys(CONTENDERS);
const variants = all.filter((name) => name.startsWith('Holdfast'));
const field = all.filter((name) => !name.startsWith('Holdfast,'));
const peers = all.filter((name) => CONTENDERS[name].peer);
const entered = all.filter(
  (name) =>
    (parts.includes('peers') && field.includes(name)) ||
    (parts.includes('variants') && variants.includes(name)),
);

const site = await serveBenchmark();
/** By work, then by contender: a time for each round. */
const times = {};
const figures = {};
try {
  const browser = await withBrowser(site.url, (_, version) => version);
  console.log(`${browser}, ${cpus().length} cores of ${cpus()[0].model}\n`);
  for (let round = 0; round < Number(options.rounds); round++) {
    for (const name of round % 2 === 0 ? entered : entered.toReversed()) {
      console.error(`Round ${round + 1}: ${name}`);
      for (const [work, time] of Object.entries(await measure(site.url, CONTENDERS[name]))) {
        ((times[work] ??= {})[name] ??= []).push(time);
      }
    }
  }
  for (const part of parts.filter((name) => name in ALONE)) {
    console.error(`Alone: ${part}`);
    Object.assign(figures, await ALONE[part](site.url));
  }
} finally {
  await site.close();
}

const works = Object.keys(WORK).filter((work) => times[work]);
const medianOf = (work, name) => median(times[work][name]);
const timesTable = (names) =>
  table([
    ['Work (ms)', ...names],
    ...works.map((work) => [WORK[work], ...names.map((name) => withSpread(times[work][name]))]),
  ]);

if (parts.includes('peers')) {
  const verdicts = works.map((work) => {
    const [most, peer = peers.toSorted((a, b) => medianOf(work, a) - medianOf(work, b))[0]] =
      TARGETS[work];
    const ratio = medianOf(work, 'Holdfast') / medianOf(work, peer);
    return [WORK[work], peer, ratio.toFixed(2), most, ratio <= most ? 'met' : 'missed'];
  });
  console.log(timesTable(field));
  console.log(table([['Work', 'Against', 'Ratio', 'Target', ''], ...verdicts]));
}
if (parts.includes('variants')) console.log(timesTable(variants));
if (Object.keys(figures).length > 0) {
  console.log(
    table([
      ['Holdfast alone', 'Figure'],
      ...Object.entries(figures).map(([name, value]) => [name, withSpread([value])]),
    ]),
  );
}
if (parts.includes('growth'))
  execFileSync(process.execPath, ['tests/bench/growth.js'], { stdio: 'inherit' });

const medians = Object.fromEntries(
  works.map((work) => [
    WORK[work],
    Object.fromEntries(Object.keys(times[work]).map((name) => [name, medianOf(work, name)])),
  ]),
);
if (options.out) writeFileSync(options.out, `${JSON.stringify(medians, null, 2)}\n`);
if (options.chart && parts.includes('peers'))
  writeFileSync(options.chart, chartOf(medians, ['Holdfast', ...peers]));
