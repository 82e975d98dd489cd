import { describe, expect, it } from 'vitest';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { fileOf, openParts } from '../../testing/import-for-test.js';
import { importCsv, previewCsv } from '../index.js';
import { RecordSplitter } from './record-splitter.js';

const CLEAN = 'sku,partName,stock\n007,"Bolt, 5"" é",12\nB,,0\n';

describe('a CSV file', () => {
  it.each([
    ['is clean', CLEAN],
    ['is in UTF-16', Buffer.from(CLEAN, 'utf16le')],
    ['is in Windows-1252', Buffer.from(CLEAN, 'latin1')],
    ['has mixed line ends', 'sku,partName,stock\r007,"Bolt, 5"" é",12\r\nB,,0'],
    ['has semicolons and a bare quote', 'sku;partName;stock\n007;Bolt, 5" é;12\nB;;0'],
    ['has tabs', 'sku\tpartName\tstock\n007\tBolt, 5" é\t12\nB\t\t0'],
    ['has a sep= line', '\ufeffsep=|\r\nsku|partName|stock\n007|Bolt, 5" é|12\nB||0'],
    ['has a title', `Parts; all of them,,\nStock\n\n${CLEAN}`],
    [
      'has empty rows and columns',
      ',sku,partName,stock,\n,,,,\n\n,007,"Bolt, 5"" é",12,\n \n,B,,0,',
    ],
    ['has other headings', 'STOCK, Part_Name ,Sku*\n12,"Bolt, 5"" é",007\n0,,B'],
    ['has spaces around cells', 'sku, partName, stock\n007 , "Bolt, 5"" é" , 12\n B, , 0'],
    ['has all in quotes', '"sku","partName","stock"\n"007","Bolt, 5"" é","12"\n"B","",""'],
    ['leaves off blank cells', 'sku,partName,stock\n="007","Bolt, 5"" é",12\nB\n'],
    ['ends each row with a delimiter', 'sku;partName;stock\n007;Bolt, 5" é;12;\nB;;0;'],
    ['has a computed field', 'label,sku,partName,stock\n#,007,"Bolt, 5"" é",12\n#,B,,0'],
  ])('gives the same records if it %s', async (_, content) => {
    const { db, parts } = await openParts();
    const result = await importCsv(db, 'part', new Blob([content]));
    expect(result).toEqual({ created: 2, updated: 0, skipped: 0, problems: [] });
    expect(await parts()).toEqual([
      ['007', 'Bolt, 5" é', 12],
      ['B', null, 0],
    ]);
  });

  it.each([
    ['is empty', ' \n', { code: 'INVALID_FILE', line: 1 }],
    ['has an unknown heading', 'sku,colour\nA,red', { heading: 'colour', option: 'mapping' }],
    ['has a value under no heading', 'sku,\nA,\nB,x', { line: 3, heading: '(column 2)' }],
    ['lacks a mandatory column', 'stock\n1', { code: 'INVALID_FILE', field: 'sku' }],
    ['has a column twice', 'sku,SKU\nA,B', { code: 'AMBIGUOUS_FILE', option: 'mapping' }],
    ['has data above its header', 'A,1\nsku,stock\nB,2', { option: 'headerLine', line: 1 }],
    ['has a row too long', 'sku,stock\nA,1\nB,1,5', { code: 'INVALID_FILE', line: 3 }],
    ['has a shifted row', 'sku,stock,partName\nA,1,\nB,1,5,', { code: 'INVALID_FILE', line: 3 }],
    ['is cut off', 'sku,stock,partName\nA,10,x\nB,1', { code: 'INVALID_FILE', line: 3 }],
    ['has a row too short', 'stock,sku\n1,A\n2', { code: 'INVALID_FILE', line: 3 }],
    ['never closes a quote', 'sku,partName\nA,"x\nB,y', { code: 'INVALID_FILE', line: 2 }],
    ['closes a quote rows later', 'sku,partName\nA,"x\nB,"y"', { code: 'INVALID_FILE', line: 2 }],
    ['has too many columns', `sku${',x'.repeat(1000)}`, { code: 'LIMIT_EXCEEDED', limit: 1000 }],
  ])('is refused if it %s', async (_, content, failure) => {
    const { db, parts } = await openParts();
    expect(await failureOf(importCsv(db, 'part', fileOf(content)))).toMatchObject(failure);
    expect(await parts()).toEqual([]);
  });

  it('is refused unread if it is too large', async () => {
    const { db } = await openParts();
    const file = Object.defineProperty(new Blob(), 'size', { value: 2 ** 28 + 1 });
    expect((await failureOf(importCsv(db, 'part', file))).code).toBe('LIMIT_EXCEEDED');
  });

  it('may have a cell that is full of another delimiter', async () => {
    const { db, parts } = await openParts();
    await importCsv(db, 'part', fileOf('sku;partName', `A;"${'1,'.repeat(2000)}"`));
    expect(await parts()).toEqual([['A', '1,'.repeat(2000), 0]]);
  });

  it('may have no header, given a mapping', async () => {
    const { db, parts } = await openParts();
    const mapping = { '(column 1)': 'stock', '(column 2)': 'sku' } as const;
    await importCsv(db, 'part', fileOf('3;A'), { headerLine: 0, mapping });
    expect(await parts()).toEqual([['A', null, 3]]);
  });

  it('splits into the same records wherever a piece ends', () => {
    const text = 'a,"b\r\n""c"""\r\n\r\n d , "e,f"\r"g\r"\nh';
    for (let cut = 0; cut <= text.length; cut++) {
      const splitter = new RecordSplitter(',');
      const records = splitter
        .push(text.slice(0, cut), false)
        .concat(splitter.push(text.slice(cut), true));
      expect(records.map(({ line, cells }) => [line, ...cells])).toEqual([
        [1, 'a', 'b\r\n"c"'],
        [4, 'd', 'e,f'],
        [5, 'g\r'],
        [7, 'h'],
      ]);
    }
  });
});

describe('a preview', () => {
  it('tells what was detected, and suggests a mapping that the import takes', async () => {
    const { db, parts } = await openParts();
    const file = Buffer.from('Lager, März\nNr.;Stock;Ort;Ort\nA;3;x;y', 'latin1');
    const preview = await previewCsv(db, 'part', file);
    expect(preview).toEqual({
      encoding: 'windows-1252',
      delimiter: ';',
      headerLine: 2,
      headings: ['Nr.', 'Stock', 'Ort', 'Ort (column 4)'],
      mapping: { 'Nr.': null, Stock: 'stock', Ort: null, 'Ort (column 4)': null },
      missing: ['sku'],
      rows: [{ line: 3, cells: ['A', '3', 'x', 'y'] }],
    });
    await importCsv(db, 'part', file, { mapping: { ...preview.mapping, 'Nr.': 'sku' } });
    expect(await parts()).toEqual([['A', null, 3]]);
  });

  it('finds the header and delimiter of a file in which it knows no heading', async () => {
    const { db } = await openParts();
    const file = fileOf('Lager', 'Nr.;Preis, netto', ...Array<string>(30).fill('A;1'));
    const preview = await previewCsv(db, 'part', file);
    expect(preview).toMatchObject({ delimiter: ';', headings: ['Nr.', 'Preis, netto'] });
    expect(preview.rows).toHaveLength(20);
  });
});
