import { expect, partIn, test } from './gallery-test.js';

test.beforeEach(({ ada }) =>
  ada.evaluate(() => void (g.kept = g.add('part-card', { partId: 'bolt' }))),
);

test('a live value follows commits and dependencies, and rests while its element is away', async ({
  ada,
}) => {
  const live = ada.locator('#live');
  await ada.evaluate(() => g.db.update('part', 'bolt', { name: 'Bolt' }));
  await expect(live).toHaveText('Bolt');
  await ada.evaluate(() => (g.kept.partId = 'pump'));
  await expect(live).toHaveText('Pump');

  const whileAway = await ada.evaluate(async () => {
    g.kept.remove();
    await g.db.update('part', 'pump', { name: 'Old pump' });
    await g.db.list('part');
    document.body.append(g.kept);
    return g.kept.parts.value[0].name;
  });
  expect(whileAway).toBe('Pump');
  await expect(live).toHaveText('Old pump');
});

test('a live value stays while a changed query loads, and goes if that fails', async ({ ada }) => {
  const live = ada.locator('#live');
  await expect(live).toHaveText('Hex bolt');
  const turnTo = (partId: unknown) =>
    ada.evaluate(async (id) => {
      g.kept.partId = id;
      await g.kept.updateComplete;
      return [g.kept.parts.pending, g.kept.parts.value?.[0].name];
    }, partId);
  const state = () => ada.evaluate(() => [g.kept.parts.pending, g.kept.parts.error?.name]);

  expect(await turnTo('pump')).toEqual([true, 'Hex bolt']);
  await expect(live).toHaveText('Pump');
  expect(await state()).toEqual([false, undefined]);
  await turnTo({ noSuchOperator: 1 });
  await expect(live).toHaveText('');
  expect(await state()).toEqual([false, 'HoldfastError']);
});

test('a call reports progress, is undone by cancel, and keeps a failure', async ({ ada }) => {
  await ada.evaluate(() => void g.kept.count.run('bolt'));
  await expect(ada.locator('#call')).toHaveText('true half way Counted one.');
  await ada.evaluate(() => g.kept.count.cancel());
  await expect(ada.locator('#call')).toContainText('false');
  const state = () => ada.evaluate(() => [g.kept.count.cancelled, g.kept.count.error?.code]);
  expect(await state()).toEqual([true, undefined]);
  expect(await partIn(ada, 'bolt')).toMatchObject({ stock: 1200 });

  await ada.evaluate(() => g.kept.count.run('nothing'));
  expect(await state()).toEqual([false, 'NOT_FOUND']);
});

test('a draft keeps its collisions until they are resolved, and follows its id', async ({
  ada,
}) => {
  const draft = ada.locator('#draft');
  await expect(draft).toHaveText('Hex bolt');
  await ada.evaluate(async () => {
    g.kept.edit.set({ name: 'Mine' });
    await g.db.update('part', 'bolt', { name: 'Theirs' });
    await g.kept.edit.save();
  });
  await expect(draft).toHaveText('Mine name');
  expect(await ada.evaluate(() => g.kept.edit.save({ resolve: 'mine' }))).toMatchObject({
    name: 'Mine',
  });
  await expect(draft).toHaveText('Mine');
  await ada.evaluate(() => (g.kept.partId = 'seal'));
  await expect(draft).toHaveText('Shaft seal');
});
