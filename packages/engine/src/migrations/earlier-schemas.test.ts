import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { backup, restore } from '../../../transfer/src/index.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { changes, historyOf, storeFirstVersion } from '../../testing/schema-history.js';
import { storedAs, version } from '../../testing/versions.js';
import { contentsOf, storeWith, watchedStore } from '../../testing/watched-store.js';
import { defineApp, type Migration, sql, t, table } from '../index.js';

let warnings: string[] = [];
beforeEach(() => {
  warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((text: string) => void warnings.push(text));
});
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

const items = <Columns extends object>(more: Columns) => ({
  item: table({ id: t.integer(), ...more }, { key: 'id' as never }),
});
const withVat = (rate: number) => items({ vat: t.integer().default(rate) });
const [first, second] = [version(1, items({})), version(2, withVat(19))];
const third = version(3, withVat(21), {}, [second, first]);
const withItem = () => storedAs(items({}), { item: [{ id: 1 }] });

test('a skipped version gives its own default, and one write stores the whole upgrade', async () => {
  const { store: inner, engine } = await withItem();
  await engine.close();
  const { store, writes } = watchedStore(inner);
  const { db } = await openForTest(third, store);
  expect(writes.filter(({ put }) => put.some(([key]) => key === 'manifest'))).toHaveLength(1);
  await db.execute(sql`INSERT INTO item (id) VALUES (2)`);
  expect(await db.list('item')).toMatchObject([{ vat: 19 }, { vat: 21 }]);
  expect(warnings).toEqual([]);
});

test('every path through the versions, and a restore, gives the same data', async () => {
  const list = fc.array(fc.constantFrom(...Object.keys(changes)), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(
    fc.array(list, { minLength: 3, maxLength: 3 }),
    async (plan) => {
      const { store, file } = await storeFirstVersion();
      const contents = await contentsOf(store);
      const outcomes = [];
      for (const stops of [[2, 3, 4], [4], [2, 4], [3, 4]]) {
        // Each path needs its own apps, as their function defaults count.
        const { appAt, dataOf } = historyOf(plan);
        const copy = await storeWith(contents);
        for (const stop of stops.slice(0, -1)) {
          await (await openForTest(appAt(stop), copy)).engine.close();
        }
        const opened = await openForTest(appAt(4), copy);
        outcomes.push(await dataOf(opened));
        await opened.engine.close();
      }
      for (const outcome of outcomes) expect(outcome).toEqual(outcomes[0]);

      const { appAt, dataOf } = historyOf(plan);
      const restored = await openForTest(appAt(4));
      await restore(restored.db, file);
      expect(await dataOf(restored)).toEqual(outcomes[0]);
      await restored.engine.close();
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 20 });
  expect(warnings).toEqual([]);
});

test('rows that break a skipped version fail the upgrade, and the store stays as it was', async () => {
  const named = items({ name: t.text() });
  const rows = [1, 2].map((id) => ({ id, name: 'same' }));
  const { store, engine } = await storedAs(named, { item: rows });
  await engine.close();
  const before = await contentsOf(store);
  const strict = table(named.item.spec.columns, { key: 'id', unique: [['name']] } as never);
  const next = version(3, named, {}, [version(2, { item: strict })]);
  expect(await failureOf(openForTest(next, store))).toMatchObject({
    code: 'MIGRATION_FAILED',
    cause: { code: 'UNIQUE' },
  });
  expect(await contentsOf(store)).toEqual(before);
});

describe('a wrong list', () => {
  const broken = { ...second.schema, tables: { item: {} } };
  test.each([
    [second.schema, 'MISUSE', 'must be a list'],
    [[second], 'MISUSE', 'item 0 is'],
    [[first.schema, undefined], 'MISUSE', 'item 1 is undefined'],
    [[broken], 'INVALID_SCHEMA', 'Item 0 of earlierSchemas is broken: item is no table'],
    [[second.schema, second.schema], 'MISUSE', 'version 2 twice'],
    [[version(4, {}).schema], 'MISUSE', 'not below'],
    [[first.schema, third.schema], 'MISUSE', 'lacks 2'],
  ])('is refused before the store is claimed (%#)', async (list, code, words) => {
    const { db, store } = await withItem();
    const { schema } = version(4, withVat(21));
    const app = defineApp({ schema, migrations: { 2: () => {} }, earlierSchemas: list as never });
    expect(await failureOf(openForTest(app, store))).toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
    await db.create('item', { id: 2 });
  });

  const note = t.text().nullable();
  test('is still followed if it differs from what is stored, with a warning', async () => {
    const edited = version(1, items({ note }));
    const { db } = await (await withItem()).reopen(version(3, withVat(21), {}, [edited, second]));
    expect(await db.list('item')).toEqual([{ id: 1, vat: 19 }]);
    expect(warnings).toEqual([expect.stringMatching(/Version 1 in earlierSchemas .*item.note/)]);
  });

  test('does not keep a user from data that opens without it', async () => {
    const { reopen } = await storedAs(items({ note }), { item: [{ id: 1, note: 'kept' }] });
    const steps = { 2: (m: Migration) => m.execute(sql`UPDATE item SET id = id + 1`) };
    const { db } = await reopen(version(3, items({ note }), steps, [first, second]));
    expect(await db.list('item')).toEqual([{ id: 2, note: 'kept' }]);
    expect(warnings[1]).toContain('goes on without earlierSchemas');
  });
});

describe('without the schema of a version', () => {
  const bare = version(3, withVat(21));

  test("a database that skips it gets today's default, with one warning", async () => {
    const { db } = await (await (await withItem()).reopen(bare)).reopen();
    expect(await db.list('item')).toEqual([{ id: 1, vat: 21 }]);
    expect(warnings).toEqual([expect.stringContaining('from version 1 straight to 3')]);
  });

  const at = (number: number, listed: number[] = [], steps = {}) =>
    version(
      number,
      items({}),
      steps,
      listed.map((it) => version(it, items({}))),
    );

  test.each([
    ['no version is skipped', 2, at(3), undefined],
    ['the list has every version of a numbering with gaps', 20, at(30, [10, 20]), undefined],
    ['the list begins after the stored version', 1, at(3, [2]), undefined],
    ['the list has forgotten the version that is left', 20, at(30, [10]), 'lacks version 20'],
    ['a step shows a skipped version', 10, at(30, [10], { 20() {} }), 'lacks version 20'],
    ['only the numbers hint at a skipped version', 10, at(30), 'from version 10 straight to 30'],
  ])('the warning says only what is known if %s', async (_, from, next, words) => {
    await (await openForTest(at(from))).reopen(next);
    expect(warnings).toEqual(words ? [expect.stringContaining(words)] : []);
  });

  test('production is silent', async () => {
    vi.stubEnv('NODE_ENV', 'production');
    const upgraded = await (await withItem()).reopen(bare);
    await upgraded.reopen(version(3, withVat(21), { 3: () => {} }));
    expect(warnings).toEqual([]);
  });
});

describe('a step that was written after its version was opened', () => {
  const late = version(2, withVat(19), { 2: () => {} });
  const missed = expect.stringMatching(/migrations\[2\] has not run.*migrations\[3\]/);

  test('is named at each open, also after a checkpoint', async () => {
    const opened = await (await (await withItem()).reopen(second)).reopen(late);
    await opened.db.create('item', { id: 2 } as never);
    await opened.engine.data.checkpointer.run();
    await opened.reopen();
    expect(warnings).toEqual([missed, missed]);
  });

  test('is named after later upgrades, unless it has been moved', async () => {
    const opened = await (await withItem()).reopen(second);
    const moved = await opened.reopen(version(3, withVat(19), { 3: () => {} }, [second]));
    expect(warnings).toEqual([]);
    await moved.reopen(version(3, withVat(19), { 2: () => {}, 3: () => {} }));
    expect(warnings).toEqual([expect.stringContaining('migrations[2] has not run')]);
  });

  test('follows the data through a backup and a restore', async () => {
    const original = await withItem();
    const older = await backup(original.db);
    const skipped = await backup((await original.reopen(second)).db);
    const fresh = await openForTest(late);
    await restore(fresh.db, skipped);
    await fresh.engine.data.checkpointer.run();
    warnings = [];
    const reopened = await fresh.reopen();
    expect(warnings).toEqual([missed]);
    await restore(reopened.db, older);
    await reopened.reopen();
    expect(warnings).toEqual([missed]);
  });

  test('is not named for a database that was created since, or on which it ran', async () => {
    await (await openForTest(second)).reopen(late);
    await (await (await withItem()).reopen(late)).reopen();
    const next = version(3, withVat(19), late.migrations, [second]);
    await (await openForTest(second)).reopen(next);
    expect(warnings).toEqual([]);
  });
});
