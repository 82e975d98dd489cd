// Runs the same random statements on Holdfast and on an ordinary table in plain sql.js. Holdfast must
// give the same rows and the same count, or fail and change nothing.
import { createRequire } from 'node:module';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openTables } from '../../../testing/open-tables.js';
import { defineSchema, HoldfastError, sql, t, table } from '../../index.js';

const SQL = await createRequire(import.meta.url)('sql.js')();

type Value = string | number | Uint8Array | null;

interface ColumnCase {
  column: any;
  declared: string;
  /** Literals that the column holds as they are, or after SQLite's own conversion. */
  valid: string[];
  /** Other spellings, each with the form that Holdfast stores. */
  spelled?: Record<string, string>;
  invalid: string[];
  fits(value: any): boolean;
}

const isText = (value: unknown) => typeof value === 'string';
const matching = (pattern: RegExp) => (value: unknown) => isText(value) && pattern.test(value);

const columns: Record<string, ColumnCase> = {
  text: {
    column: t.text(),
    declared: 'TEXT',
    valid: ["'a'", "'A'", "''", '5', '2.5', "'10'"],
    invalid: ["x'00'"],
    fits: isText,
  },
  integer: {
    column: t.integer(),
    declared: 'INTEGER',
    valid: ['0', '5', '-7', "'12'", '4.0'],
    invalid: ['2.5', "'many'"],
    fits: Number.isSafeInteger,
  },
  bigint: {
    column: t.bigint(),
    declared: 'INTEGER',
    valid: ['0', '5', "'12'", '9007199254740993'],
    invalid: ['2.5', "'many'"],
    fits: Number.isInteger,
  },
  real: {
    column: t.real(),
    declared: 'REAL',
    valid: ['0', '5', '12.5', "'7'", "'-0.25'", '-0.0', '1e300', '9007199254740993'],
    invalid: ["'many'", '1e999'],
    fits: Number.isFinite,
  },
  decimal: {
    column: t.decimal({ scale: 2 }),
    declared: 'TEXT',
    valid: ["'1.50'", "'9.00'", "'10.00'"],
    spelled: { '1.5': '1.50', '9': '9.00', '+010.0': '10.00' },
    invalid: ["'1.005'", "'many'"],
    fits: matching(/^-?(0|[1-9]\d*)\.\d\d$/),
  },
  boolean: {
    column: t.boolean(),
    declared: 'INTEGER',
    valid: ['0', '1', 'TRUE', "'1'"],
    invalid: ['2', "'yes'"],
    fits: (value) => value === 0 || value === 1,
  },
  date: {
    column: t.date(),
    declared: 'TEXT',
    valid: ["'2026-01-02'", "date('2026-01-31', '+1 day')"],
    invalid: ["'2026-2-3'", '20260102'],
    fits: matching(/^\d{4}-\d\d-\d\d$/),
  },
  datetime: {
    column: t.datetime(),
    declared: 'TEXT',
    valid: ["'2026-01-02T03:04:05.000Z'", "'2026-01-02T00:00:00.000Z'"],
    spelled: {
      '2026-01-02 03:04:05': '2026-01-02T03:04:05.000Z',
      '2026-01-02T02:00+02:00': '2026-01-02T00:00:00.000Z',
    },
    invalid: ["'2026-01-02 03:04:05.123456'", "'noon'"],
    fits: matching(/^[\d-]{10}T[\d:]{8}\.\d{3}Z$/),
  },
  enum: {
    column: t.enum(['low', 'high', '5']),
    declared: 'TEXT',
    valid: ["'low'", "'high'", '5'],
    invalid: ["'LOW'"],
    fits: matching(/^(low|high|5)$/),
  },
  json: {
    column: t.json(),
    declared: 'TEXT',
    valid: ["json_object('a', 1)", "'[0.1]'", '5', `'"text"'`],
    spelled: { '{ "a": 1.0 }': '{"a":1}' },
    invalid: ['json_array(9007199254740993)', `'{"a":1,"a":2}'`, "'[1e-999]'", "'{'"],
    fits: matching(/^(\{"a":1\}|\[0\.1\]|\d{1,9}|"text")$/),
  },
  array: {
    column: t.array(t.datetime()),
    declared: 'TEXT',
    valid: ["'[]'", "json_array('2026-01-02T03:04:05.000Z')"],
    spelled: { '["2026-01-02 03:04:05"]': '["2026-01-02T03:04:05.000Z"]' },
    invalid: ["'[5]'", "'[null]'", "'{}'"],
    fits: matching(/^\[("[^" ]+Z")?\]$/),
  },
  bytes: {
    column: t.bytes(),
    declared: 'BLOB',
    valid: ["x''", "x'00ff'", "x'35'"],
    invalid: ["'text'", '5'],
    fits: (value) => value instanceof Uint8Array,
  },
  file: {
    column: t.file(),
    declared: 'TEXT',
    valid: [],
    invalid: [`'{"id":"x","name":"","type":"","size":1}'`, "'x'"],
    fits: () => false,
  },
};

interface KeyCase {
  columns: Record<string, any>;
  declared: string;
  /** Literals for the key's columns. */
  values: string[];
  canBeLeftOut?: boolean;
}

const numbers = ['1', '2', "'3'", '-1'];
const keys: Record<string, KeyCase> = {
  rowid: {
    columns: { id: t.integer() },
    declared: 'id INTEGER PRIMARY KEY',
    values: numbers,
    canBeLeftOut: true,
  },
  sequence: {
    columns: { id: t.integer().sequence('number') },
    declared: 'id INTEGER PRIMARY KEY AUTOINCREMENT',
    values: [...numbers, 'NULL'],
    canBeLeftOut: true,
  },
  generated: {
    columns: {},
    declared: 'id TEXT NOT NULL PRIMARY KEY DEFAULT (generate())',
    values: ["'a'", "'b'", '1'],
    canBeLeftOut: true,
  },
  text: {
    columns: { id: t.text() },
    declared: 'id TEXT NOT NULL PRIMARY KEY',
    values: ["'a'", "'A'", '1', "'1'"],
  },
  composite: {
    columns: { id: t.date(), part: t.integer() },
    declared: 'id TEXT NOT NULL, part INTEGER NOT NULL',
    values: ["'2026-01-01', 1", "'2026-01-01', '2'", "'2026-01-02', 1"],
  },
};

const CLAUSES = ['', 'OR ABORT', 'OR FAIL', 'OR ROLLBACK', 'OR IGNORE', 'OR REPLACE'];
/** Sequences and generated ids begin here, above all keys that are given. */
const FIRST_DRAWN = 1000;

/** Statements on `item (key…, sku, n, v)`. A `tidy` one has only values in their stored form. */
function statementsFor(
  key: KeyCase,
  keyNames: string,
  { valid, spelled = {}, invalid }: ColumnCase,
) {
  const one = fc.constantFrom;
  return one(true, true, false).chain((tidy) => {
    const others = tidy ? [] : [...Object.keys(spelled).map((it) => `'${it}'`), ...invalid];
    const value = one('NULL', ...valid, ...valid, ...others);
    const sku = one("'a'", "'b'", "'c'", "'d'", 'NULL');
    const n = one('1', '10', "'3'", 'NULL');
    const anything = fc.oneof(value, one("'0'", '0', "'5'", '5', '5.0', "'a'"));
    const where = fc.oneof(
      one('1', "n > '2'", "sku < 'c'", "typeof(v) IN ('real', 'text')", 'v / 2 > 2'),
      fc.tuple(one('<', '=', '>=', 'IS NOT'), anything).map(([is, it]) => `v ${is} ${it}`),
      anything.map((it) => `v IN (${it}, 'x')`),
    );
    const calculated = tidy ? [] : ['v = v / 2', 'v = v + 1', "v = v || ''", 'n = v'];

    const rows = (withKey: boolean, ...parts: fc.Arbitrary<string>[]) =>
      fc
        .array(fc.tuple(...(withKey ? [one(...key.values)] : []), ...parts), {
          minLength: 1,
          maxLength: 4,
        })
        .map((all) => `VALUES ${all.map((row) => `(${row.join(', ')})`).join(', ')}`);
    const source = one(true, !key.canBeLeftOut).chain((withKey) => {
      const names = withKey ? `${keyNames}, ` : '';
      return fc.oneof(
        rows(withKey, sku, n, value).map((it) => `(${names}sku, n, v) ${it}`),
        rows(withKey, sku, value).map((it) => `(${names}sku, v) ${it}`),
        where.map(
          (it) =>
            `(${names}sku, n, v) SELECT ${names}'a', n, v FROM item WHERE ${it} ORDER BY ${keyNames}`,
        ),
      );
    });
    const onConflict = fc
      .tuple(
        one('', '(sku)', `(${keyNames})`),
        one(
          'NOTHING',
          'UPDATE SET n = n + excluded.n',
          'UPDATE SET v = excluded.v, n = n + 1',
          'UPDATE SET n = n + 1 WHERE excluded.v > v',
          'UPDATE SET sku = excluded.sku',
          ...(tidy ? [] : ['UPDATE SET v = excluded.v / 2', 'UPDATE SET n = length(v)']),
        ),
      )
      .map(([target, action]) => `ON CONFLICT ${target} DO ${action}`);
    const set = fc.oneof(
      value.map((it) => `v = ${it}`),
      one('n = n + 1', 'n = NULL', ...calculated),
    );
    // Which of several rows gets a unique value is up to the query plan, so this sets only one.
    const first = `(${keyNames}) = (SELECT ${keyNames} FROM item ORDER BY ${keyNames} LIMIT 1)`;
    const clause = one(...CLAUSES);
    const text = fc.oneof(
      fc.tuple(clause, source).map(([or, from]) => `INSERT ${or} INTO item ${from}`),
      fc.tuple(source, onConflict).map(([from, on]) => `INSERT INTO item ${from} ${on}`),
      fc
        .tuple(clause, source, onConflict)
        .map(([or, from, on]) => `INSERT ${or} INTO item ${from} ${on}`),
      fc.tuple(clause, set, where).map(([or, to, it]) => `UPDATE ${or} item SET ${to} WHERE ${it}`),
      fc.tuple(clause, sku).map(([or, to]) => `UPDATE ${or} item SET sku = ${to} WHERE ${first}`),
      where.map((it) => `DELETE FROM item WHERE ${it}`),
    );
    return text.map((text) => ({ text, tidy }));
  });
}

const cases = Object.keys(columns).flatMap((type) => Object.keys(keys).map((key) => [type, key]));

test.each(cases)(
  'SQL text on a %s column with a %s key does what SQLite does',
  async (type, kind) => {
    const [own, key] = [columns[type!]!, keys[kind!]!];
    const keyList = kind === 'composite' ? ['id', 'part'] : ['id'];
    const keyNames = keyList.join(', ');
    let drawn = FIRST_DRAWN;
    const generate = () => `id${drawn++}`;
    const item = table(
      {
        ...key.columns,
        sku: t.text().nullable(),
        n: t.integer().default(2),
        v: own.column.nullable(),
      },
      { unique: [['sku']], ...(kind !== 'generated' && { key: keyList }) } as never,
    );
    const { db } = await openTables(
      defineSchema({ version: 1, tables: { item }, sequences: { number: { start: FIRST_DRAWN } } }),
      { generateId: generate },
    );

    const plain = new SQL.Database();
    plain.create_function('generate', generate);
    plain.create_function('stored', (value: Value) => storedForm(type!, own, value));
    const tidying = `WHEN stored(NEW.v) <> NEW.v AND typeof(NEW.v) = 'text' BEGIN
    UPDATE item SET v = stored(v) WHERE rowid = NEW.rowid; END`;
    plain.run(`
    CREATE TABLE item (${key.declared}, sku TEXT, n INTEGER NOT NULL DEFAULT 2, v ${own.declared},
      ${kind === 'composite' ? `PRIMARY KEY (${keyNames}),` : ''} UNIQUE (sku));
    CREATE TRIGGER inserted AFTER INSERT ON item ${tidying};
    CREATE TRIGGER updated AFTER UPDATE ON item ${tidying}`);

    // As literals, which show each value's type and all its digits.
    const everything = `SELECT ${[...keyList, 'sku', 'n', 'v'].map((it) => `quote(${it})`).join(" || ', ' || ")}
    AS row FROM item ORDER BY ${keyNames}`;
    const ours = async () =>
      (await db.query<{ row: string }>(sql.raw(everything))).map((it) => it.row);
    const column = (text: string): Value[] => plain.exec(text)[0]?.values.flat() ?? [];

    let agreed = 0;
    const seed = cases.findIndex(([a, b]) => a === type && b === kind);
    for (const { text, tidy } of fc.sample(statementsFor(key, keyNames, own), {
      seed,
      numRuns: 100,
    })) {
      // Either side may leave gaps between drawn keys, so each statement starts from the same rows.
      const before = await ours();
      plain.run('DELETE FROM item');
      for (const row of before) plain.run(`INSERT INTO item VALUES (${row})`);
      if (kind === 'sequence') {
        plain.run(
          `DELETE FROM sqlite_sequence; INSERT INTO sqlite_sequence VALUES ('item', ?)`.replace(
            '?',
            `${(await db.currentValue('number')) ?? FIRST_DRAWN}`,
          ),
        );
      }
      const withoutNewKeys = (rows: Value[]) =>
        (rows as string[]).map((row) =>
          row.replace(/^('id)?\d{4,}'?, /, (id) =>
            before.some((it) => it.startsWith(id)) ? id : 'new, ',
          ),
        );

      let theirs: object | undefined;
      try {
        const count = plain.run(text).getRowsModified();
        theirs = { count, rows: withoutNewKeys(column(everything)) };
      } catch {
        // SQLite refuses it, so Holdfast has to.
      }
      const count = await db.execute(sql.raw(text)).catch((error: unknown) => error);
      const about = `${text}\non ${before.join(' | ')}`;
      if (count instanceof HoldfastError) {
        expect(await ours(), about).toEqual(before);
        const fits = column('SELECT v FROM item WHERE v NOT NULL').every(own.fits);
        expect(tidy && theirs && fits, `${about}\n${count.message}`).toBeFalsy();
      } else {
        expect({ count, rows: withoutNewKeys(await ours()) }, about).toEqual(theirs);
        agreed += 1;
      }
    }
    plain.close();
    expect(agreed).toBeGreaterThan(40);
  },
);

function storedForm(type: string, { spelled = {} }: ColumnCase, value: Value): Value {
  if (typeof value !== 'string') return value;
  if (Object.hasOwn(spelled, value)) return spelled[value]!;
  // What arithmetic makes of a decimal or of a number in JSON.
  if (type === 'decimal' && /^\d+(\.\d\d?)?$/.test(value)) return Number(value).toFixed(2);
  return type === 'json' && /^\d+\.0$/.test(value) ? value.slice(0, -2) : value;
}
