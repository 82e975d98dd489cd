import { add, button, expect, expectAccessible, partIn, test } from './gallery-test.js';

test('the badge tells of unsaved writes, a takeover and a closed connection', async ({
  ada,
  tab,
}) => {
  const bo = await tab();
  await add(bo, 'hf-status');
  const badge = bo.getByRole('status');
  await expect(badge).toHaveText('All saved Follower');
  await expectAccessible(bo);
  await ada.evaluate(async () => (await g.db.begin()).lockTable('part', 'share'));
  await bo.evaluate(() => void g.db.update('part', 'bolt', { stock: 1 }).catch(() => {}));
  await expect(badge).toHaveText('Saving… Follower');
  await ada.close();
  await expect(badge).toHaveText('All saved Leader');
  await bo.context().setOffline(true);
  await expect.soft(badge).toContainText('Offline');
  await bo.context().setOffline(false);
  await bo.evaluate(() => g.db.close());
  await expect(badge).toHaveText('Disconnected');
});

test('the badge says when the worker does not respond', async ({ ada }) => {
  await add(ada, 'hf-status');
  const badge = ada.getByRole('status');
  await ada.evaluate(() => {
    const controller = new AbortController();
    addEventListener('click', () => controller.abort());
    const endless = g.sql`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n`;
    g.db
      .with({ signal: controller.signal })
      .query(endless)
      .catch(() => {});
  });
  await expect(badge).toHaveText('Not responding Leader');
  await badge.click();
  await expect(badge).toHaveText('All saved Leader');
});

test('texts and formats change at once with setTexts and the nearest lang', async ({ ada }) => {
  await add(ada, 'hf-table', { table: 'part', columns: ['price', 'arrived'], search: 'pump' });
  await add(ada, 'hf-form', { table: 'part', recordId: 'pump' });
  await expect(ada.getByRole('gridcell')).toHaveText(['1,249.00', 'Mar 1, 2026']);
  await ada.evaluate(() => (document.querySelector('main')!.lang = 'de'));
  await expect(ada.getByRole('gridcell')).toHaveText(['1.249,00', '01.03.2026']);
  await expect(ada.getByLabel('Price')).toHaveValue('1249,00');

  await ada.evaluate(() => g.ui.setTexts({ save: 'Speichern' }));
  await ada.getByLabel('Price').fill('90.071.992.547.409.931,07');
  await button(ada, 'Speichern').click();
  await expect(ada.getByRole('gridcell').first()).toHaveText('90.071.992.547.409.931,07');
  expect(await partIn(ada, 'pump')).toMatchObject({ price: '90071992547409931.07' });
});

test('CSS properties, parts and the colour scheme restyle the elements', async ({ ada }) => {
  await add(ada, 'hf-form', { table: 'supplier' });
  await ada.addStyleTag({
    content: 'main { --hf-accent: rgb(1, 2, 3) } hf-form::part(input) { border-radius: 1px }',
  });
  await expect(button(ada, 'Save')).toHaveCSS('background-color', 'rgb(1, 2, 3)');
  await expect(ada.getByLabel('Code')).toHaveCSS('border-radius', '1px');
  await expect(ada.getByLabel('Code')).toHaveCSS('background-color', 'rgb(255, 255, 255)');
  await ada.addStyleTag({ content: 'main { color-scheme: dark }' });
  await expect(ada.getByLabel('Code')).toHaveCSS('background-color', 'rgb(24, 28, 34)');
});

test('the parts of an element inside another are styled from the page', async ({ ada }) => {
  await add(ada, 'hf-inspector');
  const rules = ['cell', 'field', 'choice'].map((part) => `::part(${part}) { order: 7 }`);
  await ada.addStyleTag({ content: rules.join('') });
  const cell = ada.getByRole('gridcell', { name: 'Hex bolt' });
  await expect(cell).toHaveCSS('order', '7');
  await cell.click();
  await expect(ada.locator('hf-field').first()).toHaveCSS('order', '7');
  await ada.getByRole('textbox', { name: 'name' }).fill('Mine');
  await ada.evaluate(() => g.db.update('part', 'bolt', { name: 'Theirs' }));
  await ada.keyboard.press('Enter');
  await expect(ada.locator('[part=choice]').first()).toHaveCSS('order', '7');
});

test('stored markup stays text, and fits a phone however long it is', async ({ ada }) => {
  const name = `<img src="data:," alt="markup">${'W'.repeat(200)}`;
  await ada.setViewportSize({ width: 390, height: 800 });
  await ada.evaluate(async (text) => {
    await g.db.update('supplier', 'acme', { name: text });
    g.add('hf-table', { table: 'part' });
    g.add('hf-form', { table: 'part', recordId: 'bolt' });
    g.add('hf-inspector', { panel: 'history' });
    const collision = { kind: 'field', table: 'supplier', id: 'acme', field: 'name', user: text };
    void g
      .add('hf-collision-dialog')
      .resolve([{ ...collision, base: text, mine: text, theirs: text }]);
  }, name);
  for (const holder of ['hf-table', 'hf-inspector', 'dialog[open]']) {
    await expect(ada.locator(holder)).toContainText('<img src=');
  }
  await expect(ada.locator('hf-reference input')).toHaveValue(name);
  await expect(ada.locator('img')).toHaveCount(0);
  for (const box of ['html', 'dialog[open] .content']) {
    expect(await ada.locator(box).evaluate((it) => it.scrollWidth)).toBeLessThanOrEqual(390);
  }
});
