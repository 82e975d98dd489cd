import { readFileSync } from 'node:fs';
import { choose, expect, field, follow, press, test, title } from './demo-test.js';

test('a new order gets a step, a part, a reading and a photo, and keeps them', async ({ tab }) => {
  const page = await tab('#/sites');
  await follow(page, 'Booster pump');
  await follow(page, 'New order');
  await field(page, 'Title').fill('Cure the rattle');
  await page.getByLabel('Due').fill('2031-05-04');
  await press(page, 'Save');

  // The cards grow as their content comes, and that moves their buttons.
  await expect(page.getByText('No parts are listed.')).toBeVisible();
  await press(page, 'Add step');
  await expect(field(page, 'Step')).toBeFocused();
  await page.keyboard.type('Tighten the guard\n');
  await expect(page.getByRole('checkbox', { name: 'Tighten the guard' })).toBeVisible();
  await expect(page.getByRole('button', { name: 'Add step' })).toBeFocused();
  await press(page, 'Add part');
  await choose(page, 'Part', 'Fuse 10 A');
  await field(page, 'Quantity').fill('3');
  await press(page, 'Save');
  await expect(page.getByText('3 × €0.35')).toBeVisible();
  await press(page, 'Add reading');
  await field(page, 'Vibration in mm/s').fill('6.2');
  await press(page, 'Save');
  await expect(page.getByText('Over the limit')).toBeVisible();
  await page.getByLabel('Add photo').setInputFiles('demo/public/delivery.csv');
  await expect(page.getByRole('alert')).toContainText('A photo must be an image.');
  await page.getByLabel('Add photo').setInputFiles('demo/public/icon-192.png');
  const photo = page.getByRole('img', { name: 'icon-192.png' });
  await expect(photo).toBeVisible();

  await page.reload();
  await expect(photo).toHaveJSProperty('naturalWidth', 192);
  await photo.click();
  await expect(photo.nth(1)).toHaveJSProperty('naturalWidth', 192);
  await press(page, 'Delete for good');
  await expect(photo).toHaveCount(0);
  await press(page, 'Remove Tighten the guard');
  await expect(page.getByText('No steps')).toBeVisible();
  await press(page, 'Close order');
  await expect(page.getByText('with €1.05 in parts')).toBeVisible();
  await follow(page, 'Chart');
  await expect(page.getByRole('img', { name: /27 readings.* to 6.2 mm\/s/ })).toBeVisible();
});

test('an asset that is moved under its own part is refused at that field', async ({ tab }) => {
  const page = await tab('#/sites');
  await follow(page, 'Pump station');
  await expect(title(page)).toHaveText('Pump station');
  await follow(page, 'Edit');
  await choose(page, 'Part of', 'Intake pump motor');
  await press(page, 'Save');
  await expect(page.getByRole('combobox', { name: 'Part of' })).toHaveAccessibleDescription(
    /cannot be part of itself/,
  );
});

test('search finds each kind of record, and Back returns to the results', async ({ tab }) => {
  const page = await tab();
  await follow(page, 'Search');
  await expect(page.getByRole('searchbox')).toBeFocused();
  await page.keyboard.type('filt');
  const found = page.getByRole('main').locator('strong');
  await expect(found).toHaveText(['Change the air filters', 'Sand filter', 'Bag filter F7']);
  await follow(page, 'Sand filter');
  await expect(title(page)).toHaveText('Sand filter');
  await page.goBack();
  await expect(found).toHaveCount(3);
  await page.getByRole('searchbox').fill('"quay');
  await expect(found).toHaveText(['Harbour Waterworks']);
  await page.getByRole('searchbox').fill('zeppelin');
  await expect(page.getByText('Nothing matches.')).toBeVisible();
});

test('the delivery note is imported without its bad row, and exported again', async ({ tab }) => {
  const page = await tab('#/stock');
  await expect(page.getByText('Worth €966.40')).toBeVisible();
  await press(page, 'Import CSV');
  await page.getByLabel('Choose a CSV file').setInputFiles('demo/public/delivery.csv');
  await press(page, 'Import');
  await expect(page.getByRole('dialog')).toContainText('not a whole number');
  await page.keyboard.press('Escape');
  await expect(page.getByText('Worth €1,128.00')).toBeVisible();
  const [file] = await Promise.all([page.waitForEvent('download'), press(page, 'Export')]);
  expect(readFileSync(await file.path(), 'utf8')).toContain('ORG-40,O-ring 40 mm,50,0.45');
});

test('100,000 rows load with a progress bar, and none is kept after Cancel', async ({ tab }) => {
  test.slow();
  const page = await tab('#/data');
  await press(page, 'Load 100,000 rows');
  await expect(page.getByRole('progressbar')).not.toHaveJSProperty('value', 0);
  await press(page, 'Cancel');
  await expect(page.getByText('No row was kept.')).toBeVisible();
  await press(page, 'Load 100,000 rows');
  await page.getByRole('link', { name: 'Browse them' }).click({ timeout: 0 });
  await expect(page.getByText('100,006 records')).toBeVisible();
  await page.getByRole('grid').press('Control+End');
  await page.locator('[aria-rowindex="100007"]').getByText('Closed').click();
  await expect(page.getByText(/Closed on/)).toBeVisible();
});
