import { add, button, expect, test } from './gallery-test.js';

test('lists and edits a subtype’s record under either name', async ({ ada }) => {
  await ada.evaluate(async () => {
    await g.db.create('asset', { id: 'a', name: 'Shed' });
    await g.db.create('pump', { id: 'p', name: 'Main', flow: 2.5 });
  });
  await add(ada, 'hf-table', { table: 'asset', columns: ['name', '$type'] });
  await add(ada, 'hf-table', { table: 'pump' });
  const cells = ada.getByRole('gridcell');
  await expect(cells).toHaveText(['Shed', /asset/i, 'Main', /pump/i, 'Main', '2.5']);

  await add(ada, 'hf-form', { table: 'asset', recordId: 'p' });
  const field = (name: string) => ada.getByRole('textbox', { name });
  await field('Flow').fill('0');
  await button(ada, 'Save').click();
  await expect(field('Flow')).toHaveAccessibleDescription('A pump must move something.');
  await field('Flow').fill('4');
  await field('Name').fill('Shed');
  await button(ada, 'Save').click();
  await expect(field('Name')).toHaveAccessibleDescription(/Another record/);
  await field('Name').fill('Spare');
  await button(ada, 'Save').click();
  await expect(cells).toHaveText(['Shed', /asset/i, 'Spare', /pump/i, 'Spare', '4']);

  const form = ada.locator('hf-form');
  const values = { $type: 'pump', name: 'New' };
  await form.evaluate((it, given) => void Object.assign(it, given), { recordId: null, values });
  await expect(field('Name')).toHaveValue('New');
  await field('Flow').fill('1');
  await button(ada, 'Save').click();
  await expect.poll(() => ada.evaluate(() => g.db.count('pump'))).toBe(2);

  await form.evaluate((it) => void Object.assign(it, { table: 'pump', recordId: 'p' }));
  await ada.evaluate(async () => (await g.db.begin()).update('pump', 'p', { flow: 9 }));
  await expect(ada.getByRole('alert')).toContainText('Ada has had this record locked');
});
