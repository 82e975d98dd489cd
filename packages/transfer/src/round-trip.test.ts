import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { defineSchema, t, table } from '../../engine/src/index.js';
import { failureOf } from '../../engine/testing/open-for-test.js';
import { openTables } from '../../engine/testing/open-tables.js';
import { openParts } from '../testing/import-for-test.js';
import { exportCsv, exportJson, importCsv, importJson } from './index.js';

const CHOICES = ['', '-', 'a', 'A', ' a', '=1', 'null'] as const;

const schema = defineSchema({
  version: 1,
  tables: {
    thing: table({
      text: t.text(),
      note: t.text().nullable().default('none'),
      integer: t.integer().nullable(),
      bigint: t.bigint().nullable(),
      real: t.real().nullable(),
      decimal: t.decimal().nullable(),
      scaled: t.decimal({ scale: 3 }).nullable(),
      boolean: t.boolean().nullable(),
      date: t.date().nullable(),
      datetime: t.datetime().nullable(),
      choice: t.enum(CHOICES).nullable(),
      json: t.json().nullable(),
      bytes: t.bytes().nullable(),
      texts: t.array(t.text()).nullable(),
      reals: t.array(t.real()).nullable(),
      bigints: t.array(t.bigint()).nullable(),
      decimals: t.array(t.decimal()).nullable(),
      instants: t.array(t.datetime()).nullable(),
    }),
    word: table({ text: t.text() }, { key: 'text' }),
    pair: table({ a: t.integer(), b: t.integer() }, { key: ['a', 'b'] }),
    photo: table({ caption: t.text(), image: t.file().nullable() }),
  },
});

const ODD_NAMES = ['net, €', '5" pipe', 'a;b|c', 'C:\\', '=1+1', "'=1+1", '-', '@', ' gap '];
const oddSchema = defineSchema({
  version: 1,
  tables: {
    'a]`?': table(
      {
        'no]`?': t.integer(),
        up: t.ref('a]`?').nullable(),
        ...Object.fromEntries(ODD_NAMES.map((name) => [name, t.integer()])),
      },
      { key: 'no]`?' },
    ),
  },
});

const awkward = [...`=+-@'",;|\t\r\n \0\ufeff\xa0＝a1é😀`.matchAll(/./gsu)].map(([it]) => it);
const text = fc.oneof(
  { weight: 4, arbitrary: fc.string({ unit: fc.constantFrom(...awkward), maxLength: 6 }) },
  fc.string({ unit: 'binary' }),
  fc.constantFrom('007', 'null', '="007"', 'sep=;', 'text'),
);
const real = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.constant(1.234));
const bigint = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const decimal = fc.stringMatching(/^-?[1-9]\d{0,3}(\.\d{1,3})?$/);
const instant = fc.date({
  min: new Date('0000-01-01T00:00:00Z'),
  max: new Date('9999-12-31T23:59:59Z'),
  noInvalidDate: true,
});
const thing = fc.record({
  id: text,
  text,
  note: fc.option(text),
  integer: fc.option(fc.maxSafeInteger()),
  bigint: fc.option(bigint),
  real: fc.option(real),
  decimal: fc.option(decimal),
  scaled: fc.option(decimal),
  boolean: fc.option(fc.boolean()),
  date: fc.option(instant.map((it) => it.toISOString().slice(0, 10))),
  datetime: fc.option(instant),
  choice: fc.option(fc.constantFrom(...CHOICES)),
  json: fc.oneof(text, fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' })),
  bytes: fc.option(fc.uint8Array()),
  texts: fc.option(fc.array(text)),
  reals: fc.option(fc.array(real)),
  bigints: fc.option(fc.array(bigint)),
  decimals: fc.option(fc.array(decimal)),
  instants: fc.option(fc.array(instant)),
});
const things = fc.uniqueArray(thing, { selector: ({ id }) => id, maxLength: 6 });
const seeded = { seed: 6, numRuns: 60 };

describe.each([
  ['CSV', exportCsv, importCsv, {}],
  ['CSV with decimal commas', exportCsv, importCsv, { decimalSeparator: ',' }],
  ['CSV with semicolons', exportCsv, importCsv, { delimiter: ';', decimalSeparator: ',' }],
  ['CSV with tabs', exportCsv, importCsv, { delimiter: '\t' }],
  ['JSON', exportJson, importJson, {}],
  ['JSON Lines', exportJson, importJson, { lines: true }],
])('an export as %s', (_, write, read, options) => {
  it.each([
    ['every column type', 'thing', things],
    [
      'a table of one column',
      'word',
      fc.uniqueArray(fc.record({ text }), { selector: (it) => it.text }),
    ],
  ] as const)('imports to the same values for %s', async (_, name, records) => {
    const { db } = await openTables(schema);
    await fc.assert(
      fc.asyncProperty(records as fc.Arbitrary<never[]>, async (rows) => {
        await db.deleteMany(name, {});
        await db.createMany(name, rows);
        const before = await db.list(name);
        const file = await write(db, name, options as never);
        await db.deleteMany(name, {});
        await read(db, name, file);
        expect(await db.list(name)).toStrictEqual(before);
      }),
      seeded,
    );
  });

  it('imports to the same values whatever the table and its columns are called', async () => {
    const { db } = await openTables(oddSchema);
    const cells = Object.fromEntries(ODD_NAMES.map((name, at) => [name, at]));
    const rows = [
      { 'no]`?': 1, up: 2, ...cells },
      { 'no]`?': 2, up: null, ...cells },
    ];
    await db.createMany('a]`?', rows);
    const file = await write(db, 'a]`?', options as never);
    await db.deleteMany('a]`?', {});
    await read(db, 'a]`?', file);
    expect(await db.list('a]`?')).toEqual(rows);
  });
});

describe('an export', () => {
  it('has no cell that starts a formula, whichever delimiter a spreadsheet expects', async () => {
    const { db } = await openTables(schema);
    await fc.assert(
      fc.asyncProperty(fc.uniqueArray(text), async (texts) => {
        await db.deleteMany('thing', {});
        await db.createMany(
          'thing',
          texts.map((it) => ({ id: it, text: it })),
        );
        const csv = await (await exportCsv(db, 'thing', { columns: ['id', 'text'] })).text();
        const cells = csv.match(/"(?:[^"]|"")*"|[^,\r\n]+/g)!.concat(csv.split(/[;|\t\r\n]/));
        expect(cells.filter((cell) => /^["\s\0]*[=+\-@＝]/.test(cell))).toEqual([]);
      }),
      { ...seeded, numRuns: 200 },
    );
  });

  it('has no heading that starts a formula', async () => {
    const { db } = await openTables(oddSchema);
    const file = await exportCsv(db, 'a]`?', { columns: ['=1+1', 'net, €'] as never });
    expect(await file.text()).toBe(`'=1+1,"net, €"\r\n`);
  });

  it('writes plain CSV with a BOM, for the columns and records asked for', async () => {
    const { db } = await openTables(schema);
    await db.createMany('thing', [
      { id: '1', text: '=1+1', note: '', integer: -5 },
      { id: '2', text: 'a, "b"', note: null },
      { id: '3', text: 'left out' },
    ]);
    const columns = ['text', 'note', 'integer'] as const;
    const file = await exportCsv(db, 'thing', { columns, where: { id: { lt: '3' } } });
    expect(Buffer.from(await file.arrayBuffer()).toString()).toBe(
      `\ufefftext,note,integer\r\n'=1+1,',-5\r\n"a, ""b""",,\r\n`,
    );
  });

  it('leaves out file columns, and refuses to be asked for one', async () => {
    const { db } = await openTables(schema);
    await db.create('photo', { id: '1', caption: 'Seal', image: new Blob(['…']) });
    const file = await exportJson(db, 'photo');
    expect(JSON.parse(await file.text())).toEqual([{ id: '1', caption: 'Seal' }]);
    await importJson(db, 'photo', file, { updateBy: ['id'] });
    expect((await db.get('photo', '1')).image).not.toBeNull();
    expect((await failureOf(exportCsv(db, 'photo', { columns: ['image'] }))).code).toBe('MISUSE');
  });

  const pairs = Array.from({ length: 4500 }, (_, at) => ({ a: Math.floor(at / 7), b: at % 7 }));

  it('is one snapshot, although another tab writes between its pages', async () => {
    const { db, tab } = await openTables(schema);
    await db.createMany('pair', pairs);
    let write: Promise<unknown> | undefined;
    const onProgress = () => void (write ??= tab('other').deleteMany('pair', {}));
    expect(JSON.parse(await (await exportJson(db, 'pair', { onProgress })).text())).toEqual(pairs);
    expect(await write).toBe(pairs.length);
  });

  it('goes on past whole pages that a find trigger hides', async () => {
    const { db } = await openTables(schema, {
      triggers: { pair: { find: (b, { a }) => (a < 642 ? b.consume() : undefined) } },
    });
    await db.createMany('pair', pairs);
    expect(JSON.parse(await (await exportJson(db, 'pair')).text())).toEqual(pairs.slice(642 * 7));
  });

  it('stops when its signal aborts, and lets go of the table', async () => {
    const { db } = await openParts();
    const stop = new AbortController();
    const options = { signal: stop.signal, onProgress: () => stop.abort() };
    expect((await failureOf(exportCsv(db, 'part', options))).code).toBe('STOPPED');
    expect(await db.isLockFree('part')).toBe(true);
  });
});
