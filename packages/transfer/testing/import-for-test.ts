import { type Column, defineSchema, t, table } from '../../engine/src/index.js';
import { openTables } from '../../engine/testing/open-tables.js';
import { type CsvImportOptions, importCsv } from '../src/index.js';

const partSchema = defineSchema({
  version: 1,
  tables: {
    part: table(
      {
        sku: t.text({ caseInsensitive: true }),
        partName: t.text().nullable(),
        stock: t
          .integer()
          .default(0)
          .check((stock) => stock >= 0 || 'cannot be negative'),
      },
      { unique: [['sku']] },
    ).computed('label', ['sku'], ({ sku }) => `#${sku}`),
  },
});

export const fileOf = (...lines: string[]) => new Blob([lines.join('\n')]);

/** Opens a table of parts. `parts` gives each as [sku, partName, stock], in order of sku. */
export async function openParts(options?: Parameters<typeof openTables<typeof partSchema>>[1]) {
  const opened = await openTables(partSchema, options);
  const parts = async () =>
    (await opened.db.list('part', { orderBy: { sku: 'asc' } })).map((part) => [
      part.sku,
      part.partName,
      part.stock,
    ]);
  return { ...opened, parts };
}

/** The values that a column gets from these cells of a file with semicolons. */
export async function readCells(
  value: Column<unknown, boolean>,
  cells: string[],
  options: CsvImportOptions<'n' | 'value'> = {},
) {
  const tables = { cell: table({ n: t.integer(), value }, { key: 'n' }) };
  const { db } = await openTables(defineSchema({ version: 1, tables }));
  await importCsv(db, 'cell', fileOf('n;value', ...cells.map((it, n) => `${n};${it}`)), options);
  return (await db.list('cell')).map((record) => record.value);
}
