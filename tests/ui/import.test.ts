import type { Page } from '@playwright/test';
import { button, eventsIn, expect, expectAccessible, partIn, test } from './gallery-test.js';

const show = (page: Page, csv: string) =>
  page.evaluate(
    (text) => g.add('hf-import-dialog', { table: 'part' }).show(new File([text], 'parts.csv')),
    csv,
  );

test('previews a file, maps its columns, and lists the rejected rows', async ({ ada }) => {
  const chooser = ada.waitForEvent('filechooser');
  await ada.evaluate(() => g.add('hf-import-dialog', { table: 'part' }).show());
  await expect(ada.getByLabel('Choose a CSV file')).toBeFocused();
  await ada.keyboard.press('Space');
  const buffer = Buffer.from('Part no.;Name;Stock\nN-1;Nut;4\nN-2;Washer;many\nB-8;Bolt;9\n');
  await (await chooser).setFiles({ name: 'parts.csv', mimeType: 'text/csv', buffer });

  await expect(ada.getByRole('row').nth(1)).toHaveText(/N-1\s*Nut\s*4/);
  await expect(ada.getByRole('alert')).toContainText('Sku');
  await expect(button(ada, 'Import')).toBeDisabled();
  await expect(ada.getByLabel('Column for Part no.')).toBeFocused();
  await ada.keyboard.type('Sku');
  await ada.getByLabel('Existing records').selectOption('Update those with the same Sku');
  await expectAccessible(ada);
  await button(ada, 'Import').press('Enter');

  await expect(ada.getByRole('definition')).toHaveText(['1', '1', '1']);
  await expect(ada.getByRole('cell')).toHaveText(['3', 'Stock', 'many', /not a whole number/]);
  await expectAccessible(ada);
  await ada.keyboard.press('Enter');
  await expect(ada.getByRole('dialog')).toBeHidden();
  expect(await partIn(ada, 'bolt')).toMatchObject({ name: 'Bolt', stock: 9 });
  expect(await eventsIn(ada)).toMatchObject([{ type: 'hf-imported', detail: { created: 1 } }]);
});

test('refuses to open without a table', async ({ ada }) => {
  await expect(ada.evaluate(() => g.add('hf-import-dialog').show())).rejects.toThrow(
    "show() needs the dialog's db and table.",
  );
});

test('asks how to read an ambiguous date', async ({ ada }) => {
  await show(ada, 'id,sku,name,arrived\nnut,N-1,Nut,03/04/2026\n');
  await button(ada, 'Import').click();
  await expect(ada.getByLabel('Order of dates')).toBeFocused();
  await expect(button(ada, 'Import')).toBeDisabled();
  await ada.getByLabel('Order of dates').selectOption('31/12/2026');
  await button(ada, 'Import').click();
  await expect(button(ada, 'Close')).toBeVisible();
  expect(await partIn(ada, 'nut')).toMatchObject({ arrived: '2026-04-03' });
});

test('shows progress, and imports nothing when it is cancelled', async ({ ada }) => {
  await ada.evaluate(async () => (await g.db.begin()).lockTable('part', 'share'));
  await show(ada, 'sku,name\nN-1,Nut\n');
  await button(ada, 'Import').click();
  await expect(ada.getByRole('progressbar')).toBeVisible();
  await ada.keyboard.press('Escape');
  await expect(ada.getByRole('alert')).toHaveText('Cancelled. Nothing was imported.');
  expect(await ada.evaluate(() => g.db.count('part'))).toBe(3);
});
