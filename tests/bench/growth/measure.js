import { shown, table } from '../figures.js';
import { CONTENTION, INTERLEAVING } from './concurrent-work.js';
import { BLOCKS, HIDDEN_ROWS, RECORDS } from './record-work.js';
import { Rig } from './rig.js';
import { EDITING, WHOLE_DATABASE } from './stored-work.js';

/**
 * A piece of work is `[name, n, prepare, expected]`. `prepare(rig, n)` is not timed, and returns the
 * function that is. `expected` is the ratio that the work should have, which is 10 unless given.
 */
const GROUPS = {
  Records: RECORDS,
  Blocks: BLOCKS,
  'Find triggers': HIDDEN_ROWS,
  Locks: CONTENTION,
  'Transactions that interleave': INTERLEAVING,
  'Editing and listening': EDITING,
  'The whole database': WHOLE_DATABASE,
};

/** Caches and the garbage collector make a large run dearer for each item than a small one. */
const TOLERANCE = 2;

async function measure(prepare, n) {
  const rig = new Rig();
  try {
    const work = await prepare(rig, n);
    const [cpu, start] = [process.cpuUsage(), performance.now()];
    await work();
    const { user, system } = process.cpuUsage(cpu);
    return { cpu: (user + system) / 1000, wall: performance.now() - start };
  } finally {
    await rig.close();
  }
}

/** A run of n is so short that it may see no collection, so several of them count as one. */
const SMALL_RUNS = 4;

async function meanOf(count, prepare, n) {
  const sum = { cpu: 0, wall: 0 };
  for (let run = 0; run < count; run++) {
    const { cpu, wall } = await measure(prepare, n);
    sum.cpu += cpu;
    sum.wall += wall;
  }
  return { cpu: sum.cpu / count, wall: sum.wall / count };
}

async function rowFor([name, n, prepare, expected = 10], runs) {
  // Cold code would make the small runs look dear, and so flatter the ratio.
  await measure(prepare, n);
  const [few, many] = [[], []];
  for (let run = 0; run < runs; run++) {
    many.push(await measure(prepare, 10 * n));
    few.push(await meanOf(SMALL_RUNS, prepare, n));
  }
  const least = (results, kind) => Math.min(...results.map((it) => it[kind]));
  const ratio = (kind) => least(many, kind) / least(few, kind);
  const growth = `× ${ratio('cpu').toFixed(1)}`;
  return [
    name,
    shown(n),
    shown(least(few, 'cpu')),
    shown(least(many, 'cpu')),
    ratio('cpu') > expected * TOLERANCE ? `**${growth}**` : growth,
    `× ${ratio('wall').toFixed(1)}`,
    `× ${expected}`,
  ];
}

export async function growthTable(words, runs, scale) {
  const isWanted = (text) =>
    words.length === 0 || words.some((word) => text.toLowerCase().includes(word.toLowerCase()));
  const rows = [];
  for (const [group, all] of Object.entries(GROUPS)) {
    const wanted = all.filter(([name]) => isWanted(`${group} ${String(name)}`));
    if (wanted.length > 0) rows.push([`**${group}**`, '', '', '', '', '', '']);
    for (const [name, n, ...rest] of wanted) {
      rows.push(await rowFor([name, n * scale, ...rest], runs));
      console.error(rows.at(-1).join('  '));
    }
  }
  if (rows.length === 0) throw new Error(`No row's name has one of: ${words.join(', ')}`);
  const head = ['Work', 'n', 'CPU at n, ms', 'At 10 n, ms', 'CPU', 'Elapsed', 'Expected'];
  return table([head, ...rows]);
}
