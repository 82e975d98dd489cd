import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defineSchema, type NewRow, t, table } from '../../../engine/src/index.js';
import { job, part } from '../../testing/depot.js';
import { openDepot, openHub } from '../../testing/open-hub.js';
import { query, serverUrl } from '../../testing/test-database.js';
import { create, remove, set } from '../../testing/wire-device.js';

const columns = {
  text: t.text().nullable(),
  folded: t.text({ caseInsensitive: true }).nullable(),
  integer: t.integer().nullable(),
  bigint: t.bigint().nullable(),
  real: t.real().nullable(),
  decimal: t.decimal().nullable(),
  boolean: t.boolean().nullable(),
  date: t.date().nullable(),
  datetime: t.datetime().nullable(),
  enum: t.enum(['NULL', '"']).nullable(),
  json: t.json().nullable(),
  array: t.array(t.bigint()).nullable(),
  bytes: t.bytes().nullable(),
};
const names = Object.keys(columns) as (keyof typeof columns)[];
const schema = defineSchema({
  version: 1,
  tables: { sample: table(columns), single: table(columns, { unique: names.map((it) => [it]) }) },
});

const text = fc.string({ unit: 'binary' }).map((it) => it.replaceAll('\0', ''));
const bigint = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const datetime = fc.date({
  min: new Date('0000-01-01T00:00:00.000Z'),
  max: new Date('9999-12-31T23:59:59.999Z'),
  noInvalidDate: true,
});
type Sample = NewRow<typeof schema, 'sample'>;
const samples = fc.record({
  text,
  folded: text,
  integer: fc.maxSafeInteger(),
  bigint,
  real: fc.double({ noNaN: true, noDefaultInfinity: true }),
  decimal: fc.stringMatching(/^-?[1-9]\d{0,99}(\.\d{1,100})?$/),
  boolean: fc.boolean(),
  date: datetime.map((it) => it.toISOString().slice(0, 10)),
  datetime,
  json: fc.jsonValue({ stringUnit: 'binary' }).map((it) => JSON.parse(JSON.stringify(it))),
  array: fc.array(bigint),
  bytes: fc.uint8Array(),
});
const deep = JSON.parse('['.repeat(500) + ']'.repeat(500));
const edges: Sample[] = [
  {
    text: '\ufeffa',
    bigint: 2n ** 53n + 1n,
    real: -0,
    decimal: '1.50',
    json: { b: -0, a: ['\0', '\ud800'] },
  },
  {
    text: '',
    date: '0000-02-29',
    datetime: new Date('0000-12-31T23:59:59.999Z'),
    bytes: new Uint8Array(),
  },
  {
    text: 'NULL',
    enum: 'NULL',
    real: Number.MIN_VALUE,
    decimal: '0.000',
    json: deep,
    boolean: false,
  },
  {
    text: `{"\\",'); DROP TABLE sample; --$1`,
    enum: '"',
    real: Number.MAX_VALUE,
    date: '1582-10-10',
  },
];

test('every value comes back as it was, whatever the settings of the session', async () => {
  const odd = [
    'DateStyle=German',
    'TimeZone=Asia/Kathmandu',
    'extra_float_digits=-3',
    'bytea_output=escape',
  ];
  const options = encodeURIComponent(odd.map((it) => `-c ${it}`).join(' '));
  const { hub, scope, ann, device } = await openHub({
    schema,
    ...(serverUrl && { database: `${serverUrl}?options=${options}` }),
  });
  const given: Sample[] = [...edges, ...fc.sample(samples, { seed: 1, numRuns: 100 })];
  const who = { scope, user: 'office' };
  const written = await hub.transaction(who, async (tx) => {
    const records = [];
    for (const values of given) records.push(await tx.create('sample', values));
    return records;
  });
  expect(await hub.transaction(who, (tx) => tx.list('sample'))).toEqual(written);

  // The log has what was sent, and a snapshot what PostgreSQL has made of it.
  const { edits } = (await ann.pull())[0]!;
  expect((await ann.pages()).flat()).toEqual(edits);
  const other = device('bob', 'other');
  await other.commit([...edits]);
  const fieldsAt = (at: number) =>
    Object.fromEntries(names.map((name) => [name, edits[at % edits.length]!.values[name]!]));
  const rotated = edits.map(({ key }, at) =>
    set('sample', key as string, fieldsAt(at), fieldsAt(at + 1)),
  );
  await other.commit(rotated);
  expect(await other.records()).toEqual(rotated.map(({ key, values }) => ({ id: key, ...values })));
});

test('a unique key on a column of any type finds its duplicate', async () => {
  const { hub, scope } = await openHub({ schema });
  const [sample] = fc.sample(samples, { seed: 2, numRuns: 1 });
  const values: Sample = { ...sample, enum: '"', real: 0, json: { a: '\0' } };
  await hub.transaction({ scope, user: 'office' }, async (tx) => {
    await tx.create('single', values);
    for (const field of names) {
      const again = tx.create('single', { [field]: field === 'real' ? -0 : values[field] });
      await expect(again).rejects.toMatchObject({ code: 'UNIQUE', field });
    }
  });
});

test('a back office finds ordinary typed columns', async () => {
  const { hub, db, scope } = await openHub({ schema });
  await hub.transaction({ scope, user: 'office' }, (tx) =>
    tx.create('sample', { decimal: '0.10', date: '2026-02-28', boolean: true, json: { a: 7 } }),
  );
  const found = await query(
    db,
    `SELECT (decimal * 3)::text AS sum, (date + 1)::text AS day, json->>'a' AS part
     FROM sample WHERE holdfast_scope = $1 AND boolean`,
    [scope],
  );
  expect(found).toEqual([{ sum: '0.30', day: '2026-03-01', part: '7' }]);
});

test('what PostgreSQL cannot store is refused by name', async () => {
  const { ann } = await openDepot();
  const long = Array.from({ length: 900 }, (_, at) => String.fromCodePoint(0x4e00 + at * 7)).join(
    '',
  );
  for (const [edit, code, field] of [
    [create('job', job('j', 'a\0')), 'VALIDATION', 'title'],
    [create('job', job('\0')), 'VALIDATION', 'id'],
    [create('job', job(long)), 'LIMIT_EXCEEDED', 'id'],
    [create('part', part('p', long)), 'LIMIT_EXCEEDED', 'sku'],
    [create('visit', { id: 'v', jobId: '\0' }), 'VALIDATION', 'jobId'],
  ] as const) {
    expect((await ann.send([edit])).refusal).toMatchObject({ code, field });
  }
  await ann.commit([create('job', job(long.slice(0, 666), long)), remove('job', job('\0'))]);
});

test('a row that fits on no page is refused, and the transactions before it are not', async () => {
  const fields = Array.from({ length: 399 }, (_, at) => `c${at}`);
  const wide = table(Object.fromEntries(fields.map((name) => [name, t.text()])));
  const { ann } = await openHub({ schema: defineSchema({ version: 1, tables: { wide } }) });
  const [fits, large] = [1, 22].map((length) =>
    ann.transaction([
      create('wide', {
        id: `${length}`,
        ...Object.fromEntries(fields.map((it) => [it, 'x'.repeat(length)])),
      }),
    ]),
  );
  expect(await ann.push(fits!, large!)).toMatchObject([{ seq: 1 }]);
  expect(await ann.push(large!)).toMatchObject([{ refusal: { code: 'LIMIT_EXCEEDED' } }]);
  expect(await ann.push(fits!, large!)).toHaveLength(2);
});

test('any name that a schema allows can be stored', async () => {
  const long = 'é'.repeat(40);
  const fields = [
    'holdfast_scope',
    'xmin',
    'a"b',
    '$1',
    'constructor',
    'c0',
    'place',
    'it',
    'wanted',
    `${long}1`,
    `${long}2`,
  ];
  const odd = table(
    Object.fromEntries(fields.map((name) => [name, t.text({ caseInsensitive: true })])),
    {
      unique: fields.map((name) => [name]),
    },
  );
  const tables = ['select', 'select_pkey', 'pg_class', 'wanted', `${long}1`, `${long}2`];
  const { ann } = await openHub({
    schema: defineSchema({
      version: 1,
      tables: Object.fromEntries(tables.map((name) => [name, odd])),
    }),
  });
  const values = (end: string) => Object.fromEntries(fields.map((name) => [name, name + end]));
  await ann.commit(tables.map((name) => create(name, { id: name, ...values('') })));
  await ann.commit(tables.map((name) => set(name, name, values(''), values('!'))));
  expect(await ann.records()).toEqual(tables.toSorted().map((id) => ({ id, ...values('!') })));
});
