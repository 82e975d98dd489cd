import type { BlockInfo, BlockStatistic } from '../api/block-hooks.js';

type Counts = { -readonly [Field in keyof BlockStatistic]: BlockStatistic[Field] };

/** Labels can be made from data. Beyond this many, blocks are counted under one shared label. */
const MAX_ROWS = 10_000;

/** Counts and times blocks, by context name, kind and label. */
export class Statistics {
  readonly #rows = new Map<string, Counts>();

  add(
    context: string,
    { kind, label = '' }: Pick<BlockInfo, 'kind' | 'label'>,
    run: Pick<BlockStatistic, 'iterations' | 'undone' | 'milliseconds'>,
  ): void {
    const key = JSON.stringify([context, kind, label]);
    let row = this.#rows.get(key);
    if (!row) {
      if (this.#rows.size >= MAX_ROWS && label !== '…') {
        return this.add('…', { kind, label: '…' }, run);
      }
      row = { context, kind, label, runs: 0, iterations: 0, undone: 0, milliseconds: 0 };
      this.#rows.set(key, row);
    }
    row.runs += 1;
    row.iterations += run.iterations;
    row.undone += run.undone;
    row.milliseconds += run.milliseconds;
  }

  /** The most time-consuming first. */
  list(): BlockStatistic[] {
    const rows = Array.from(this.#rows.values(), (row) => ({ ...row }));
    return rows.sort((a, b) => b.milliseconds - a.milliseconds);
  }

  toCsv(): string {
    const lines = this.list().map((row) =>
      [
        ...[row.context, row.kind, row.label].map(textCell),
        row.runs,
        row.iterations,
        row.undone,
        row.milliseconds.toFixed(3),
      ].join(','),
    );
    return ['context,kind,label,runs,iterations,undone,milliseconds', ...lines, ''].join('\r\n');
  }
}

/** A leading apostrophe keeps a spreadsheet from running the text as a formula. */
function textCell(text: string): string {
  const inert = /^[\s=+\-@]/.test(text) ? `'${text}` : text;
  return /[",;\r\n\t]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
