import { exactJson } from '../../../engine/src/internal.js';
import type { Preview } from '../options/options.js';
import type { Cell, RowSource, SourceRow } from '../values/row-source.js';
import type { Headings } from './headings.js';

const ROWS_SHOWN = 20;

export async function previewRows<Column extends string>(
  source: RowSource,
  headings: Headings,
): Promise<Preview<Column>> {
  const rows: SourceRow[] = [];
  for await (const batch of source.batches()) {
    rows.push(...batch.rows.slice(0, ROWS_SHOWN - rows.length));
    if (rows.length === ROWS_SHOWN) break;
  }
  const found = source.headings;
  const columnOf = (heading: string): Column | null =>
    (headings.find(heading)?.name as Column | undefined) ?? null;
  return {
    encoding: source.text.encoding,
    headings: found,
    mapping: Object.fromEntries(found.map((heading) => [heading, columnOf(heading)])),
    missing: headings.missing(found) as Column[],
    rows: rows.map(({ line, cells }) => ({ line, cells: found.map((_, at) => shown(cells[at])) })),
  };
}

function shown(cell: Cell): string {
  if (typeof cell === 'string') return cell;
  const value = cell?.value ?? '';
  return cell?.digits ?? (typeof value === 'string' ? value : (exactJson(value) ?? ''));
}
