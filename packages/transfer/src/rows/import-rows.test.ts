import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { defineSchema, t, table } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { openTables } from '../../../engine/testing/open-tables.js';
import { fileOf, openParts } from '../../testing/import-for-test.js';
import { importCsv, type ImportProgress } from '../index.js';

const many = (count: number, row: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => row(at)).join('\n');
const LARGE = `sku,partName\n${many(2000, (at) => `P${at},${'x'.repeat(100)}`)}`;

describe('an import', () => {
  it('stores nothing if its last row is bad', async () => {
    const { db, parts } = await openParts();
    const failure = await failureOf(importCsv(db, 'part', fileOf(LARGE, 'p0,again')));
    expect(failure).toMatchObject({ code: 'INVALID_FILE', line: 2002, field: 'sku', value: 'p0' });
    expect(failure.cause).toMatchObject({ code: 'UNIQUE' });
    expect(await parts()).toEqual([]);
  });

  it.each([false, true])('can report bad rows and go on (dry run: %s)', async (dryRun) => {
    const write = (_: unknown, { sku }: { sku?: string }) => {
      if (sku === 'E') throw new Error('Not E.');
    };
    const { db, parts } = await openParts({ triggers: { part: { write } } });
    const file = fileOf('SKU,Stock', 'A,1', 'a,2', 'B,many', 'C,-1', 'D,4', 'E,5', 'F,6');
    expect(await importCsv(db, 'part', file, { skipBadRows: true, dryRun })).toMatchObject({
      created: 3,
      skipped: 4,
      problems: [
        { line: 3, heading: 'SKU', field: 'sku', code: 'UNIQUE', message: /^Another part/ },
        { line: 4, heading: 'Stock', field: 'stock', code: 'INVALID_FILE', value: 'many' },
        { line: 5, heading: 'Stock', field: 'stock', code: 'VALIDATION', value: -1 },
        { line: 7, code: 'VALIDATION', message: 'Not E.' },
      ].map((it) => ({ ...it, message: expect.stringMatching(it.message ?? '') })),
    });
    expect((await parts()).map(([sku]) => sku)).toEqual(dryRun ? [] : ['A', 'D', 'F']);
  });

  it.each([2, 30])('tries each row only a few times when one in %i is bad', async (step) => {
    let writes = 0;
    const write = (_: unknown, { stock }: { stock?: number }) => {
      writes++;
      if (stock === 1) throw new Error('No.');
    };
    const { db } = await openParts({ triggers: { part: { write } } });
    const file = fileOf(
      'sku,stock',
      many(900, (at) => `P${at},${at % step}`),
    );
    expect((await importCsv(db, 'part', file, { skipBadRows: true })).skipped).toBe(900 / step);
    expect(writes).toBeLessThan(900 * 6);
  });

  it('reports its progress up to the whole file', async () => {
    const { db } = await openParts();
    const reports: ImportProgress[] = [];
    await importCsv(db, 'part', fileOf(LARGE), { onProgress: (it) => reports.push(it) });
    expect(reports.length).toBeGreaterThan(2);
    expect(reports.at(-1)).toEqual({
      rows: 2000,
      bytes: LARGE.length,
      totalBytes: LARGE.length,
    });
  });

  it.each([1, 2000])('is undone when its signal aborts after %i rows', async (after) => {
    const { db, parts } = await openParts();
    const stop = new AbortController();
    const onProgress = ({ rows }: ImportProgress) => rows >= after && stop.abort();
    const options = { signal: stop.signal, onProgress, skipBadRows: true };
    expect((await failureOf(importCsv(db, 'part', fileOf(LARGE), options))).code).toBe('STOPPED');
    expect(await parts()).toEqual([]);
    expect(await db.isLockFree('part')).toBe(true);
  });

  it.each([
    [{ dryrun: true }, 'MISUSE'],
    [{ dryRun: 'yes' }, 'MISUSE'],
    [{ timeZone: 'Mars' }, 'MISUSE'],
    [{ updateBy: ['stock'] }, 'MISUSE'],
    [{ mapping: { sku: 'code' } }, 'UNKNOWN_COLUMN'],
  ])('refuses the options %j', async (options, code) => {
    const { db } = await openParts();
    const failure = await failureOf(importCsv(db, 'part', fileOf('sku', 'A'), options as never));
    expect(failure.code).toBe(code);
  });
});

describe('an import with updateBy', () => {
  it('changes the given fields of matches, and creates the rest', async () => {
    const { db, parts } = await openParts();
    await db.createMany('part', [
      { sku: 'a', partName: 'Bolt', stock: 1 },
      { sku: 'C', stock: 3 },
      { sku: 'D', stock: 4 },
    ]);
    const file = fileOf('sku,stock', 'A,10', 'B,20', 'C,', 'D,-1', 'b,21');
    const result = await importCsv(db, 'part', file, { updateBy: ['sku'], skipBadRows: true });
    expect(result).toMatchObject({
      created: 1,
      updated: 2,
      problems: [
        { line: 5, code: 'VALIDATION' },
        { line: 6, code: 'UNIQUE' },
      ],
    });
    expect(await parts()).toEqual([
      ['A', 'Bolt', 10],
      ['B', null, 20],
      ['C', null, 3],
      ['D', null, 4],
    ]);
  });

  it('matches on a composite key, which the file must have whole', async () => {
    const columns = { day: t.date(), shift: t.integer(), hours: t.real() };
    const tables = { work: table(columns, { key: ['day', 'shift'] }) };
    const { db } = await openTables(defineSchema({ version: 1, tables }));
    await db.create('work', { day: '2026-12-31', shift: 1, hours: 8 });
    const options = { updateBy: ['shift', 'day'] } as const;
    const file = fileOf('day;shift;hours', '31.12.2026;1;7,5', '31.12.2026;2;6');
    await importCsv(db, 'work', file, options);
    expect((await db.list('work')).map(({ hours }) => hours)).toEqual([7.5, 6]);
    const failure = await failureOf(importCsv(db, 'work', fileOf('shift;hours', '1;2'), options));
    expect(failure).toMatchObject({ code: 'INVALID_FILE', field: 'day' });
  });
});

describe('rows that refer to their own table', () => {
  const node = table(
    {
      n: t.integer(),
      up: t.ref('node').nullable(),
      side: t.ref('node').nullable(),
      good: t.boolean().check((good) => good),
    },
    { key: 'n' },
  );
  const schema = defineSchema({ version: 1, tables: { node } });

  it('may refer to rows far below', async () => {
    const { db } = await openTables(schema);
    const file = fileOf(
      'n,up,good',
      many(8000, (at) => `${at},${at + 1},true`),
      '8000,,true',
    );
    expect((await importCsv(db, 'node', file)).created).toBe(8001);
  });

  it('are kept exactly if all that they lead to is good, cycles included', async () => {
    const { db } = await openTables(schema);
    const target = fc.option(fc.nat(9), { freq: 2 });
    const row = fc.record({ up: target, side: target, good: fc.nat(7).map(Boolean) });
    await fc.assert(
      fc.asyncProperty(fc.array(row, { minLength: 8, maxLength: 12 }), async (rows) => {
        const kept = new Set([...rows.keys()].filter((n) => rows[n]!.good));
        const holds = (n: number | null) => n === null || kept.has(n);
        for (const _ of rows) {
          for (const n of kept) if (!holds(rows[n]!.up) || !holds(rows[n]!.side)) kept.delete(n);
        }
        const lines = rows.map(({ up, side, good }, n) => [n, up, side, good].join());
        const options = { skipBadRows: true, dryRun: true };
        const result = await importCsv(db, 'node', fileOf('n,up,side,good', ...lines), options);
        expect(result.created).toBe(kept.size);
        expect(result.problems.map(({ line }) => line - 2)).toEqual(
          [...rows.keys()].filter((n) => !kept.has(n)),
        );
      }),
      { seed: 6, numRuns: 150 },
    );
  });
});
