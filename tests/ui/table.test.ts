import type { Page } from '@playwright/test';
import { add, eventsIn, expect, expectAccessible, test } from './gallery-test.js';

const column = (page: Page, position: number) =>
  page.locator(`[role=gridcell]:nth-child(${position})`);

test('shows values by type and references by title, and follows another tab', async ({
  ada,
  tab,
}) => {
  await add(ada, 'hf-table', { table: 'part' });
  await expect(ada.getByRole('row')).toHaveText([
    'Sku Name Stock Price Arrived Supplier Sold out',
    'B-8 Hex bolt 1,200 0.40 Acme Fasteners No',
    'P-1 Pump 2 1,249.00 Mar 1, 2026 No',
    'S-3 Shaft seal 0 18.50 Nordic Pumps Yes',
  ]);
  await expectAccessible(ada);

  await (
    await tab()
  ).evaluate(async () => {
    await g.db.delete('part', 'pump');
    await g.db.update('supplier', 'acme', { name: 'Acme Ltd' });
  });
  await expect(column(ada, 6)).toHaveText(['Acme Ltd', 'Nordic Pumps']);
  await expect(ada.getByRole('status')).toHaveText('2 records');
});

test('is searched, sorted and selected from with the keyboard alone', async ({ ada }) => {
  await add(ada, 'hf-table', { table: 'part', columns: ['name', 'price'] });
  await expect(column(ada, 1)).toHaveCount(3);
  await ada.keyboard.press('Tab');
  await ada.keyboard.type('sha se');
  await expect(column(ada, 1)).toHaveText(['Shaft seal']);
  await ada.keyboard.type('x');
  await expect(ada.getByText('Nothing matches')).toBeVisible();
  await expectAccessible(ada);
  await ada.keyboard.press('Escape');
  await expect(column(ada, 1)).toHaveCount(3);

  for (const key of ['Tab', 'ArrowUp', 'End', 'Enter']) await ada.keyboard.press(key);
  await expect(column(ada, 2)).toHaveText(['0.40', '18.50', '1,249.00']);
  await ada.keyboard.press('Space');
  await expect(column(ada, 2)).toHaveText(['1,249.00', '18.50', '0.40']);
  await expect(ada.getByRole('columnheader').last()).toHaveAttribute('aria-sort', 'descending');

  for (const key of ['ArrowDown', 'ArrowDown', 'Enter']) await ada.keyboard.press(key);
  await expect(ada.getByRole('row', { selected: true })).toContainText('Shaft seal');
  expect(await eventsIn(ada)).toMatchObject([
    { type: 'hf-selected', detail: { record: { id: 'seal' } } },
  ]);
});

test('searches a table that has no search index, within its filter', async ({ ada }) => {
  await ada.evaluate(() => g.db.create('supplier', { code: 'old', name: 'Nordic Nails' }));
  await add(ada, 'hf-table', {
    table: 'supplier',
    where: { code: { ne: 'old' } },
    search: 'nordic',
  });
  await expect(column(ada, 2)).toHaveText(['Nordic Pumps']);
});

test('reaches each end of 100,000 rows that no element could hold, and fetches few', async ({
  ada,
}) => {
  await ada.evaluate(async () => {
    const rows = Array.from({ length: 100_000 }, (_, at) => ({ id: at + 1, value: at % 7 }));
    await g.db.createMany('reading', rows);
    g.kept = 0;
    const live = (from: any, query: any) => {
      g.kept += typeof from === 'string' ? (query.limit ?? Infinity) : 0;
      return g.db.live(from, query);
    };
    const style = '--hf-row-height: 400px; height: 1400px';
    g.add('hf-table', { db: { ...g.db, live }, table: 'reading', style });
  });
  const grid = ada.getByRole('grid');
  const active = ada.locator('.active');
  await expect(grid).toHaveAttribute('aria-rowcount', '100001');
  // The table has measured its rows.
  await expect(grid.locator('[aria-rowindex="3"]')).toHaveCSS('top', '400px');
  await grid.press('Control+End');
  await grid.press('Home');
  await expect(active).toHaveText('100,000');
  const [cell, frame] = [(await active.boundingBox())!, (await grid.boundingBox())!];
  expect(cell.y + cell.height).toBeCloseTo(frame.y + frame.height, -1);

  await grid.evaluate((it) => (it.scrollTop = (it.scrollHeight - it.clientHeight) / 2));
  await expect(ada.getByRole('gridcell', { name: '50,000' })).toBeAttached();
  expect(await ada.getByRole('row').count()).toBeLessThan(20);
  await grid.press('Control+Home');
  await expect(active).toHaveText('1');
  expect(await ada.evaluate(() => g.kept)).toBeLessThanOrEqual(300);
});

test('says what is wrong with its properties, and recovers', async ({ ada }) => {
  await ada.evaluate(() => void (g.kept = g.add('hf-table', { table: 'prat' })));
  await expect(ada.getByRole('alert')).toContainText('There is no table "prat"');
  await ada.evaluate(() => void Object.assign(g.kept, { table: 'part', where: { colour: 1 } }));
  await expect(ada.getByRole('alert')).toContainText('colour');
  await ada.evaluate(() => void (g.kept.where = { stock: 0 }));
  await expect(column(ada, 1)).toHaveText(['S-3']);
  await expect(ada.getByRole('alert')).toHaveCount(0);
});
