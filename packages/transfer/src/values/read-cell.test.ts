import { describe, expect, it } from 'vitest';
import { defineSchema, t, table } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { openTables } from '../../../engine/testing/open-tables.js';
import { fileOf, readCells } from '../../testing/import-for-test.js';
import { importCsv } from '../index.js';

describe('cells', () => {
  it.each([
    [t.real(), 1234.5, ['1234,5', '1.234,50', '1,234.5', '1 234,5', "1'234.5", '1.2345E+3']],
    [t.decimal({ scale: 2 }), '-1234.50', ['−1234,5', '(1,234.50)', '1234.5-', '-1.234,50 €']],
    [t.decimal(), '0.00001', ['1E-05', ',00001', '$0.00001']],
    [t.integer(), 1234567, ['1.234.567', '12,34,567', '+1234567.00', '01234567', '１２３４５６７']],
    [t.boolean(), true, ['TRUE', 'Yes', 'y', '1', 'x', 'WAHR', 'oui']],
    [t.boolean(), false, ['False', 'NO', 'n', '0', 'nein']],
    [t.date(), '2026-12-31', ['2026/12/31', '20261231', '31.12.2026', '12/31/2026 0:00']],
    [t.date(), '2026-03-01', ['1-Mar-2026', 'Sunday, March 1st, 2026', '1. März 2026', '1.3.2026']],
    [
      t.datetime(),
      new Date('2026-12-31T12:30Z'),
      ['2026-12-31 13:30+01', '31/12/2026 12:30 PM UTC'],
    ],
    [t.enum(['in progress', 'done']), 'in progress', ['In Progress', 'IN_PROGRESS']],
    [t.integer().nullable(), null, ['', 'NULL', '#N/A', '-']],
  ])('are read in their usual spellings (%#)', async (column, value, cells) => {
    expect(await readCells(column, cells)).toEqual(cells.map(() => value));
  });

  it('stay as they are in a text column', async () => {
    const cells = ['007', 'NULL', '1,5', "'tis", '=1+1'];
    expect(await readCells(t.text().nullable(), cells)).toEqual(cells);
  });

  it.each([
    [t.integer(), '1,5'],
    [t.integer(), '9007199254740993'],
    [t.integer(), ''],
    [t.bigint(), '1.23457E+15'],
    [t.real(), '1,23,4'],
    [t.real(), '15%'],
    [t.real(), '1e999'],
    [t.decimal({ scale: 2 }), '0.125'],
    [t.boolean(), 'maybe'],
    [t.date(), '2026-02-29'],
    [t.date(), '2026-02-01 09:30'],
    [t.datetime(), '2026-02-01T25:00Z'],
    [t.array(t.bigint()), '[9007199254740993]'],
    [t.json(), '{'],
    [t.bytes(), '***'],
  ])('are refused where the column cannot hold them exactly (%#)', async (column, cell) => {
    expect(await failureOf(readCells(column, [cell]))).toMatchObject({
      code: 'INVALID_FILE',
      line: 2,
      heading: 'value',
      field: 'value',
    });
  });
});

describe('a cell with two meanings', () => {
  it.each([
    [t.date(), '03/04/2026', { dateOrder: 'mdy' }, '2026-03-04'],
    [t.date(), '31-Dec-49', { firstYear: 1950 }, '2049-12-31'],
    [t.real(), '1,234', { decimalSeparator: ',' }, 1.234],
    [t.real(), '1.234', { decimalSeparator: ',' }, 1234],
    [
      t.datetime(),
      '2026-07-01 12:00',
      { timeZone: 'America/New_York' },
      new Date('2026-07-01T16:00Z'),
    ],
  ] as const)(
    'is refused with the option that settles it (%#)',
    async (column, cell, options, value) => {
      expect(await failureOf(readCells(column, [cell], { skipBadRows: true }))).toMatchObject({
        code: 'AMBIGUOUS_FILE',
        option: Object.keys(options)[0],
        line: 2,
        value: cell,
      });
      expect(await readCells(column, [cell], options)).toEqual([value]);
    },
  );

  it('is settled by a value far down its column', async () => {
    const cells = [...Array<string>(5000).fill('03/04/2026'), '04/13/2026'];
    expect((await readCells(t.date(), cells))[0]).toBe('2026-03-04');
    expect(await readCells(t.real(), ['1.234', '0,5'])).toEqual([1234, 0.5]);
  });

  it('is not settled by a column that contradicts itself', async () => {
    const failure = await failureOf(
      readCells(t.date(), ['13/04/2026', '03/04/2026', '04/13/2026']),
    );
    expect(failure).toMatchObject({ code: 'AMBIGUOUS_FILE', line: 3 });
  });

  it('is settled by another column, or by the point of a file with commas', async () => {
    const tables = { size: table({ a: t.real(), b: t.real() }, {}) };
    const { db } = await openTables(defineSchema({ version: 1, tables }));
    await importCsv(db, 'size', fileOf('id;a;b', '1;1.234;0,5'));
    await importCsv(db, 'size', fileOf('id,a,b', '2,1.234,5'));
    expect((await db.list('size')).map(({ a }) => a)).toEqual([1234, 1.234]);
  });

  it.each(['2026-03-29 02:30', '2026-10-25 02:30'])(
    'is a bad row if the clocks were set at %s',
    async (cell) => {
      const failure = await failureOf(
        readCells(t.datetime(), [cell], { timeZone: 'Europe/Berlin' }),
      );
      expect(failure).toMatchObject({ code: 'INVALID_FILE', line: 2 });
    },
  );
});
