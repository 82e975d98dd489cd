import { readFileSync } from 'node:fs';
import type { Page } from '@playwright/test';
import { add, button, eventsIn, expect, expectAccessible, partIn, test } from './gallery-test.js';

const field = (page: Page, name: string) =>
  page.getByLabel(name, { exact: true }).and(page.locator('input, select, textarea'));

async function save(page: Page) {
  await button(page, 'Save').click();
  await expect(page.getByText('Saved', { exact: true })).toBeVisible();
}

test('stores a value of each column type exactly, and shows it again', async ({ ada }) => {
  const typed = {
    Title: 'Valve',
    Count: '-9007199254740991',
    Serial: '9223372036854775807',
    Weight: '1.5e-7',
    Amount: '12345678901234567890.123456789012345678',
    Due: '2026-02-28',
    Seen: '2026-07-01T12:30',
    Note: 'Two\nlines',
    Settings: '[\n  1\n]',
    'Tags 1': 'brass',
    'Position 1': '52.5',
    'Position 2': '-13.25',
  };
  await add(ada, 'hf-form', { table: 'specimen', values: { id: 'one' } });
  await button(ada, 'Add').click();
  for (const [name, text] of Object.entries(typed)) await field(ada, name).fill(text);
  await field(ada, 'State').selectOption('In progress');
  await field(ada, 'Approved').selectOption('No');
  await ada.getByLabel('Urgent').check();
  await field(ada, 'Supplier').click();
  await expect(ada.getByRole('option', { name: 'Nordic Pumps' })).toBeVisible();
  await expectAccessible(ada);
  await ada.getByRole('option', { name: 'Nordic Pumps' }).click();
  for (const name of ['Signature', 'Photo']) {
    const file = { name: 'a.png', mimeType: 'image/png', buffer: Buffer.from([0, 255]) };
    await ada.getByRole('group', { name }).locator('input').setInputFiles(file);
    await expect(ada.getByRole('group', { name })).toContainText('2 bytes');
  }
  await save(ada);
  await expect(field(ada, 'Title')).toHaveValue('');

  expect(await ada.evaluate(() => g.db.get('specimen', 'one'))).toMatchObject({
    count: -9007199254740991,
    serial: 9223372036854775807n,
    weight: 1.5e-7,
    amount: typed.Amount,
    due: '2026-02-28',
    seen: new Date(typed.Seen),
    state: 'inProgress',
    approved: false,
    supplierId: 'nord',
    urgent: true,
    note: 'Two\nlines',
    settings: [1],
    tags: ['brass'],
    position: [52.5, -13.25],
    signature: new Uint8Array([0, 255]),
    photo: { name: 'a.png', size: 2 },
  });

  await ada.locator('hf-form').evaluate((form: any) => (form.recordId = 'one'));
  for (const [name, text] of Object.entries(typed))
    await expect(field(ada, name)).toHaveValue(text);
  await expect(field(ada, 'Supplier')).toHaveValue('Nordic Pumps');
  const [download] = await Promise.all([
    ada.waitForEvent('download'),
    button(ada, 'a.png (2 bytes)').click(),
  ]);
  expect([...readFileSync(await download.path())]).toEqual([0, 255]);
});

test('puts each error at its field, and keeps the input', async ({ ada }) => {
  await add(ada, 'hf-form', { table: 'part' });
  await field(ada, 'Price').fill('0.005');
  await field(ada, 'Supplier').fill('nobody');
  await field(ada, 'Arrived').press('1');
  await button(ada, 'Save').click();
  await expect(field(ada, 'Sku')).toBeFocused();
  await expect(field(ada, 'Sku')).toHaveAccessibleDescription('This is needed.');
  await expect(field(ada, 'Price')).toHaveAccessibleDescription('Enter at most 2 decimal places.');
  await expect(field(ada, 'Arrived')).toHaveAccessibleDescription('Enter a complete date.');
  await expect(field(ada, 'Supplier')).toHaveAccessibleDescription('Choose one from the list.');
  await expectAccessible(ada);

  await button(ada, 'Cancel').click();
  await field(ada, 'Sku').fill('B-8');
  await field(ada, 'Name').fill('Bolt');
  await field(ada, 'Stock').fill('-1');
  await button(ada, 'Save').click();
  await expect(field(ada, 'Stock')).toHaveAccessibleDescription(/Stock cannot be negative/);
  await field(ada, 'Stock').fill('1');
  await button(ada, 'Save').click();
  await expect(field(ada, 'Sku')).toHaveAccessibleDescription(
    'Another record has this value already.',
  );
  await expect(field(ada, 'Name')).toHaveValue('Bolt');
  expect(await eventsIn(ada)).toMatchObject([{ type: 'hf-cancelled' }]);
});

test('is filled in and saved with the keyboard alone', async ({ ada }) => {
  await add(ada, 'hf-form', { table: 'part', fields: ['sku', 'name', 'supplierId'] });
  await expect(field(ada, 'Sku')).toBeVisible();
  for (const text of ['N-1', 'Nut', 'nord']) {
    await ada.keyboard.press('Tab');
    await ada.keyboard.type(text);
  }
  await expect(ada.getByRole('option')).toHaveText(['Nordic Pumps']);
  await ada.keyboard.press('Enter');
  await expect(field(ada, 'Supplier')).toHaveValue('Nordic Pumps');
  await ada.keyboard.press('Enter');
  const record = { sku: 'N-1', name: 'Nut', stock: 0, supplierId: 'nord' };
  await expect.poll(() => eventsIn(ada)).toMatchObject([{ type: 'hf-saved', detail: { record } }]);
});

test('Enter in a reference picks a match of what was typed, however soon it comes', async ({
  ada,
}) => {
  await add(ada, 'hf-form', { table: 'part' });
  await field(ada, 'Supplier').click();
  await expect(ada.getByRole('option')).toHaveText(['Acme Fasteners', 'Nordic Pumps']);
  await field(ada, 'Supplier').evaluate((input: HTMLInputElement) => {
    input.value = 'nord';
    input.dispatchEvent(new Event('input'));
    input.dispatchEvent(new KeyboardEvent('keydown', { key: 'Enter' }));
  });
  await expect(field(ada, 'Supplier')).toHaveValue('Nordic Pumps');
});

test('the caret stays where it is while a reference’s text is corrected', async ({ ada }) => {
  await add(ada, 'hf-form', { table: 'part' });
  await field(ada, 'Supplier').fill('nic');
  await ada.keyboard.press('ArrowLeft');
  await ada.keyboard.press('ArrowLeft');
  await ada.keyboard.type('ord');
  expect(await field(ada, 'Supplier').inputValue()).toBe('nordic');
});

test('focus() goes to the first field that can be edited, once the record is there', async ({
  ada,
}) => {
  const focusOn = (properties: object) =>
    ada.evaluate(
      (given) => Object.assign((g.kept ??= g.add('hf-form')), given).focus(),
      properties,
    );
  await focusOn({ table: 'supplier', recordId: 'acme' });
  await expect(field(ada, 'Name')).toBeFocused();
  await focusOn({ table: 'part', recordId: 'bolt', fields: ['supplierId', 'name'] });
  await expect(field(ada, 'Supplier')).toBeFocused();
  await focusOn({ recordId: 'nothing' });
  await expect(button(ada, 'Cancel')).toBeFocused();

  // The user has gone elsewhere before it has loaded.
  await ada.evaluate(() => {
    Object.assign(g.kept, { recordId: 'pump' }).focus();
    g.add('button', { textContent: 'Elsewhere' }).focus();
  });
  await expect(field(ada, 'Name')).toHaveValue('Pump');
  await expect(button(ada, 'Elsewhere')).toBeFocused();
});

test('keeps a composite key fixed, and applies preset values only once', async ({ ada }) => {
  const recordId = { day: '2026-01-05', hour: 8 };
  await ada.evaluate((id) => g.db.create('shift', { ...id, crew: 'A' }), recordId);
  await add(ada, 'hf-form', { table: 'shift', recordId, values: { crew: 'B' } });
  await expect(field(ada, 'Crew')).toHaveValue('B');
  await expect(field(ada, 'Hour')).toBeDisabled();
  await field(ada, 'Crew').fill('C');
  await save(ada);
  await ada.locator('hf-form').evaluate((form: any) => form.save());
  expect(await ada.evaluate(() => g.db.list('shift'))).toEqual([{ ...recordId, crew: 'C' }]);
});

test('merges a draft, and asks field by field where it collides', async ({ ada, tab }) => {
  await add(ada, 'hf-form', { table: 'part', recordId: 'bolt' });
  await field(ada, 'Name').fill('My bolt');
  await field(ada, 'Stock').fill('5');
  await field(ada, 'Price').fill('0.45');
  const theirs = { sku: 'B-9', name: 'Their bolt', stock: 6, price: '0.50' };
  await (await tab({ user: 'Bo' })).evaluate((it) => g.db.update('part', 'bolt', it), theirs);
  await ada.bringToFront();

  await button(ada, 'Save').click();
  const group = (name: string) => ada.getByRole('dialog').getByRole('group', { name });
  await expect(group('Name')).toContainText(/Before:\s+Hex bolt.*My bolt.*Their bolt\s*Bo,/s);
  await ada.keyboard.press('Escape');
  await expect(button(ada, 'Save')).toBeFocused();
  expect(await partIn(ada, 'bolt')).toMatchObject(theirs);

  await ada.keyboard.press('Enter');
  await expect(group('Name').getByRole('radio').first()).toBeFocused();
  for (const key of ['Tab', 'ArrowRight', 'Tab', 'ArrowRight', 'ArrowRight', 'Tab']) {
    await ada.keyboard.press(key);
  }
  await ada.keyboard.type('0.48');
  await expectAccessible(ada);
  await ada.keyboard.press('Enter');
  await expect(field(ada, 'Sku')).toHaveValue('B-9');
  expect(await partIn(ada, 'bolt')).toMatchObject({ name: 'My bolt', stock: 6, price: '0.48' });
});

test('lets the deletion of its record stand if the user says so', async ({ ada }) => {
  await add(ada, 'hf-form', { table: 'part', recordId: 'bolt' });
  await field(ada, 'Name').fill('My bolt');
  await ada.evaluate(() => g.db.delete('part', 'bolt'));
  await button(ada, 'Save').click();
  await ada.getByRole('radio', { name: 'Theirs Deleted' }).check();
  await button(ada, 'Apply').click();
  await expect(ada.getByRole('alert')).toHaveText('This record has been deleted.');
  expect(await eventsIn(ada)).toMatchObject([{ type: 'hf-cancelled' }]);
});

test('says who holds a locked record, and takes the lock when it is free', async ({ ada, tab }) => {
  const locking = { table: 'part', recordId: 'bolt', mode: 'lock' };
  await add(ada, 'hf-form', locking);
  await field(ada, 'Name').fill('Ada’s bolt');
  const bo = await tab({ user: 'Bo' });
  await add(bo, 'hf-form', locking);
  await expect(bo.getByRole('alert')).toContainText('Ada has had this record locked since');
  await expect(field(bo, 'Name')).toBeDisabled();
  await expectAccessible(bo);

  await save(ada);
  await expect(field(bo, 'Name')).toBeEnabled();
  await expect(field(bo, 'Name')).toHaveValue('Ada’s bolt');
  await button(ada, 'Edit').click();
  await expect(ada.getByRole('alert')).toContainText('Bo has had');
  await bo.locator('hf-form').evaluate((form) => form.remove());
  await expect(field(ada, 'Name')).toBeEnabled();

  await add(bo, 'hf-form', { ...locking, mode: 'draft' });
  await expect(bo.getByRole('alert')).toContainText(/Ada has had.*Saving will wait/s);
  await button(ada, 'Cancel').click();
  await expect(bo.getByRole('alert')).toHaveCount(0);
});

test('saves the input as a draft when its lock went with the leader', async ({ ada, tab }) => {
  const bo = await tab({ user: 'Bo' });
  await add(bo, 'hf-form', { table: 'part', recordId: 'bolt', mode: 'lock' });
  await field(bo, 'Name').fill('Bo’s bolt');
  await ada.close();
  await expect(bo.getByText('The lock has ended.')).toBeVisible();
  await bo.evaluate(() => g.db.update('part', 'bolt', { stock: 3 }));
  await save(bo);
  expect(await partIn(bo, 'bolt')).toMatchObject({ name: 'Bo’s bolt', stock: 3 });
});
