import { counterIn, expect, roleOf, test } from '../support/test.js';

test('a new version migrates once, and old tabs are told and cannot write', async ({
  tab,
  blankTab,
}) => {
  const old = [await tab(), await tab()];
  await old[1]!.evaluate(() => db.call.increment('n'));
  const fresh = await Promise.all([tab({ variant: 'next' }), tab({ variant: 'next' })]);

  for (const page of old) {
    expect(await page.evaluate(() => hf.outcomeOf(db.call.increment('n')))).toMatchObject({
      code: 'VERSION_CHANGED',
    });
    const status = await page.evaluate(
      async () => (await hf.until(db.status, (it) => it.error)).error!.code,
    );
    expect(status).toBe('VERSION_CHANGED');
  }
  expect(await fresh[0].evaluate(() => db.count('site' as never))).toBe(1);
  expect(await fresh[1].evaluate(() => db.call.increment('n'))).toBe(2);

  for (const page of fresh) await page.close();
  const late = await blankTab();
  expect(await late.evaluate(() => hf.outcomeOf(hf.open()))).toMatchObject({
    code: 'VERSION_CHANGED',
    message: expect.stringContaining('deleteDatabase'),
  });
  expect(await counterIn(await tab({ variant: 'next' }), 'n')).toBe(2);
});

test('a migration that throws leaves the old tabs working', async ({ tab, blankTab }) => {
  const old = await tab();
  await old.evaluate(() => db.call.increment('n'));
  const outcome = await (
    await blankTab()
  ).evaluate(() => hf.outcomeOf(hf.open({ variant: 'migrationThrows' })));
  expect(outcome).toMatchObject({
    code: 'MIGRATION_FAILED',
    message: expect.stringContaining('no such luck'),
  });
  expect(await old.evaluate(() => db.call.increment('n'))).toBe(2);
});

test('a migration that is killed leaves the old version whole', async ({
  tab,
  blankTab,
  profile,
}) => {
  await (await tab()).evaluate(() => db.call.increment('n'));
  const page = await blankTab();
  const migrating = page.waitForEvent('console', (message) => message.text() === 'migrating');
  await page.evaluate(() => void hf.open({ variant: 'migrationHangs' }));
  await migrating;
  await profile.kill();
  expect(await counterIn(await tab(), 'n')).toBe(1);
});

test('a new procedure works while an old tab led, and a misspelt one displaces nobody', async ({
  tab,
}) => {
  const [old, fresh] = [await tab(), await tab({ variant: 'extended' })];
  expect(await fresh.evaluate(() => hf.outcomeOf((db.call as any).gret()))).toMatchObject({
    code: 'UNKNOWN_PROCEDURE',
  });
  expect(await roleOf(old)).toBe('leader');

  expect(await fresh.evaluate(() => Promise.all([db.call.greet(), db.call.greet()]))).toEqual([
    'hello',
    'hello',
  ]);
  expect(await old.evaluate(() => db.call.increment('n'))).toBe(1);
  expect([await roleOf(old), await roleOf(fresh)]).toEqual(['follower', 'leader']);
});

test('a schema that changed without its version is refused with the difference', async ({
  tab,
  blankTab,
}) => {
  const old = await tab();
  const outcome = await (
    await blankTab()
  ).evaluate(() => {
    const schema = hf.defineSchema({ version: 1, tables: { other: hf.table({}) } });
    return hf.outcomeOf(hf.open({ schema: schema as never }));
  });
  expect(outcome).toMatchObject({
    code: 'SCHEMA_MISMATCH',
    differences: expect.arrayContaining(['table other was added']),
  });
  expect(await roleOf(old)).toBe('leader');
});
