import { describe, expect, it } from 'vitest';
import { defineSchema, t, table } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { openTables } from '../../../engine/testing/open-tables.js';
import { fileOf, openParts } from '../../testing/import-for-test.js';
import { importJson, previewJson } from '../index.js';

const ROWS = [{ sku: 'A', partName: 'Écrou', stock: 1200 }, { sku: 'B' }];

describe('a JSON file', () => {
  it.each([
    ['an array', JSON.stringify(ROWS)],
    ['an indented array in UTF-16', Buffer.from(JSON.stringify(ROWS, null, 2), 'utf16le')],
    ['lines', `\ufeff\r\n${ROWS.map((row) => JSON.stringify(row)).join('\r\n\r\n')}`],
    ['indented objects', ROWS.map((row) => JSON.stringify(row, null, 2)).join('\n')],
    ['loosely typed', '[{"SKU":"A","part name":"Écrou","stock":"1,200"},{"sku":"B","stock":""}]'],
  ])('gives the same records as %s', async (_, content) => {
    const { db, parts } = await openParts();
    await importJson(db, 'part', new Blob([content]));
    expect(await parts()).toEqual([
      ['A', 'Écrou', 1200],
      ['B', null, 0],
    ]);
  });

  it('keeps every digit of its numbers', async () => {
    const tables = { sum: table({ big: t.bigint(), exact: t.decimal(), code: t.text() }) };
    const { db } = await openTables(defineSchema({ version: 1, tables }));
    const row = '{"big":9007199254740993,"exact":0.12345678901234567890,"code":1.10}';
    await importJson(db, 'sum', fileOf(row));
    expect(await db.list('sum')).toMatchObject([
      { big: 9007199254740993n, exact: '0.12345678901234567890', code: '1.10' },
    ]);
  });

  it.each([
    ['is cut off', '[\n{"sku":"A"},\n{"sku":"B"}', { line: 3 }],
    ['lacks a comma', '[\n{"sku":"A"}\n{"sku":"B"}]', { line: 3 }],
    ['goes on after its array', '[{"sku":"A"}]\n[]', { line: 2 }],
    ['has a row that is no object', '[{"sku":"A"},\n["B"]]', { line: 2 }],
    ['has a bad value', '[{"sku":"A"},\n{"sku":"B",\n"stock":1.5}]', { line: 2, heading: 'stock' }],
    ['has a key twice', '{"sku":"A","sku":"B"}', { line: 1 }],
    ['has an unknown key', '{"sku":"A"}\n{"__proto__":{}}', { line: 2, option: 'mapping' }],
    ['spells a key in two ways', '{"sku":"A","SKU":"B"}', { code: 'AMBIGUOUS_FILE' }],
  ])('is refused if it %s', async (_, content, failure) => {
    const { db, parts } = await openParts();
    expect(await failureOf(importJson(db, 'part', fileOf(content)))).toMatchObject({
      code: 'INVALID_FILE',
      ...failure,
    });
    expect(await parts()).toEqual([]);
  });

  it('can lose just the broken lines of JSON Lines', async () => {
    const { db } = await openParts();
    const long = JSON.stringify({ sku: 'E', partName: 'é'.repeat(100_000) });
    const file = fileOf('{"sku":"A"}', '{"sku":"B', '{"sku":"C"} x', '{"sku":"D"', long, '7', '{');
    const { created, problems } = await importJson(db, 'part', file, { skipBadRows: true });
    expect(created).toBe(2);
    expect(problems.map(({ line }) => line)).toEqual([2, 3, 4, 6, 7]);
  });

  it('has a preview with the keys of its first rows', async () => {
    const { db } = await openParts();
    expect(await previewJson(db, 'part', fileOf('{"Stock":1}', '{"tags":["a"]}'))).toEqual({
      encoding: 'utf-8',
      headings: ['Stock', 'tags'],
      mapping: { Stock: 'stock', tags: null },
      missing: ['sku'],
      rows: [
        { line: 1, cells: ['1', ''] },
        { line: 2, cells: ['', '["a"]'] },
      ],
    });
  });
});
