import { expect, test } from 'vitest';
import { exportSqlite, importSqlite } from '../../../transfer/src/index.js';
import { failureOf } from '../../testing/open-for-test.js';
import { storedAs, version } from '../../testing/versions.js';
import { sql, t, table } from '../index.js';

const cities = (locale?: string) => ({
  city: table(
    { name: t.text({ caseInsensitive: true, locale }) },
    { unique: [['name']], search: ['name'] },
  ),
});
const withNames = (locale: string | undefined, ...names: string[]) =>
  storedAs(cities(locale), { city: names.map((name) => ({ name })) });

test.each([
  ['tr', 'İzmir', 'İZMİR'],
  ['tr', 'izmir', 'İZMİR'.normalize('NFD')],
  ['TR-cy', 'Diyarbakır', 'DİYARBAKIR'],
  ['az', 'Bakı', 'BAKI'],
  ['el', 'Οδός', 'ΟΔΟΣ'],
  ['el', 'τσάι', 'ΤΣΑΪ'],
  ['lt', 'ÌLGAS', 'ÌLGAS'.toLocaleLowerCase('lt')],
  ['de', 'Straße', 'STRASSE'],
])('in %s, %s is %s to filters and to a unique key', async (locale, stored, other) => {
  const { db } = await (await withNames(locale, stored)).reopen();
  const tests = [other, { in: [other] }, { prefix: other }, { contains: other }];
  const counts = tests.map((name) => db.count('city', { where: { name } }));
  expect(await Promise.all(counts)).toEqual([1, 1, 1, 1]);
  expect((await failureOf(db.create('city', { name: other }))).code).toBe('UNIQUE');
});

test('Turkish keeps the dotted and the dotless i apart, also in arrays and in SQL text', async () => {
  const { db } = await withNames('tr', 'ılık', 'ilik');
  expect(await db.list('city', { where: { name: 'ILIK' } })).toMatchObject([{ name: 'ılık' }]);
  await db.execute(sql`
    INSERT INTO city (name) VALUES ('İLİK') ON CONFLICT (fold_tr(name)) DO UPDATE SET name = excluded.name`);
  expect(await db.query(sql`SELECT name FROM city ORDER BY name`)).toEqual([
    { name: 'İLİK' },
    { name: 'ılık' },
  ]);

  const stops = t.array(t.text({ caseInsensitive: true, locale: 'tr' }));
  const routes = await storedAs({ route: table({ stops }) }, { route: [{ stops: ['İzmir'] }] });
  expect(await routes.db.count('route', { where: { stops: { contains: 'İZMİR' } } })).toBe(1);
});

test('Turkish words that differ only in the dot of an i survive an export to SQLite', async () => {
  const [from, to] = [await withNames('tr', 'KIR', 'kir'), await withNames('tr')];
  await importSqlite(to.db, await exportSqlite(from.db));
  expect(await to.db.list('city')).toEqual(await from.db.list('city'));
});

test('a new locale needs a new version, which folds the stored text again', async () => {
  const { reopen } = await withNames(undefined, 'İzmir');
  expect((await failureOf(reopen(version(1, cities('tr'))))).code).toBe('SCHEMA_MISMATCH');
  const { db } = await reopen(version(2, cities('tr')));
  expect(await db.count('city', { where: { name: 'İZMİR' } })).toBe(1);

  const twice = await withNames(undefined, 'İzmir', 'İZMİR');
  expect(await failureOf(twice.reopen(version(2, cities('tr'))))).toMatchObject({
    code: 'MIGRATION_FAILED',
    cause: { code: 'UNIQUE' },
  });
});

test.each(['tr_TR', '', 5, ['tr']])('the locale %j is refused', async (locale) => {
  expect((await failureOf(() => t.text({ locale } as never))).code).toBe('INVALID_SCHEMA');
});

test.each([
  ['Łódź', 'lodz'],
  ['Lodz', 'ŁÓDŹ'],
  ['Tromsø', 'tromso'],
  ['Đà Nẵng', 'da nang'],
  ['Ħamrun', 'hamrun'],
  ['Ærøskøbing', 'aeroskobing'],
  ['Crèvecœur', 'crevecoeur'],
  ['İzmir', 'IZMIR'],
])('search finds %s by %s', async (name, search) => {
  const { db } = await withNames(undefined, name, 'Elsewhere');
  expect(await db.list('city', { search })).toMatchObject([{ name }]);
});

test('with a locale, search finds words in text that has no spaces', async () => {
  const names = ['東京タワーの3号ポンプ', '東、京', '京東', 'ซ่อมปั๊มน้ำ', 'Pump 4'];
  const { db } = await withNames('ja', ...names);
  const found = async (search: string | { words: string; prefix: true }) =>
    (await db.list('city', { search })).map(({ name }) => names.indexOf(name));
  expect(await found('東京')).toEqual([0]);
  expect(await found('ポンプ タワー 3')).toEqual([0]);
  expect(await found('ปั๊ม')).toEqual([3]);
  expect(await found({ words: 'ซ่อมป', prefix: true })).toEqual([3]);
  expect(await found('pump 4')).toEqual([4]);
  expect(await found('ump')).toEqual([]);
});
