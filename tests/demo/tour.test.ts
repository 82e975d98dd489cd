import type { Page } from '@playwright/test';
import { badge, expect, field, follow, press, test, title, untilInstalled } from './demo-test.js';

const step = (page: Page, name: string) =>
  page.getByRole('complementary').getByRole('listitem').filter({ hasText: name });
const mark = (page: Page, name: string) => step(page, name).getByRole('img', { name: 'Done' });

/** Unfolds a step, and follows its link. No click does that safely: steps fold and move as others get done. */
async function begin(page: Page, name: string) {
  const details = step(page, name).locator('details');
  await details.evaluate((it: HTMLDetailsElement) => void (it.open = true));
  await details.getByRole('link').press('Enter');
}

const stockOf = (page: Page, name: string) =>
  page.getByRole('row', { name }).getByRole('gridcell').nth(1);

test('a second tab shows what the first one changes', async ({ tab, tabs }) => {
  const first = await tab();
  await expect(first.getByText('0 of 7 done')).toBeVisible();
  await follow(first, 'Replace leaking shaft seals');
  const [second] = await Promise.all([
    tabs.waitForEvent('page'),
    begin(first, 'Open a second tab'),
  ]);
  await expect(badge(second)).toContainText('Follower');
  await first.getByRole('checkbox', { name: 'Run for ten minutes' }).check();
  await expect(second.getByRole('checkbox', { name: 'Run for ten minutes' })).toBeChecked();
  await expect(mark(first, 'Open a second tab')).toBeVisible();
  await expect(second.getByText('1 of 7 done')).toBeVisible();
});

test('a locked part names the tab that has it, and opens when that one saves', async ({ tab }) => {
  const [first, second] = [await tab(), await tab()];
  await begin(first, 'Run into a lock');
  await field(first, 'In the van').fill('9');
  await expect(mark(first, 'Run into a lock')).toBeHidden();
  await begin(second, 'Run into a lock');
  await expect(second.getByRole('alert')).toContainText('Technician (tab 1)');
  await expect(field(second, 'In the van')).toBeDisabled();
  await expect(mark(first, 'Run into a lock')).toBeVisible();
  await press(first, 'Save');
  await expect(field(second, 'In the van')).toBeEnabled();
  await expect(field(second, 'In the van')).toHaveValue('9');
});

test('two titles for one order collide, and the one that is chosen stands', async ({ tab }) => {
  const [first, second] = [await tab(), await tab()];
  for (const [page, text] of [
    [first, 'Seals'],
    [second, '<b>Bearings</b>'],
  ] as const) {
    await begin(page, 'Cause a collision');
    await field(page, 'Title').fill(text);
  }
  await press(first, 'Save');
  await expect(title(first)).toHaveText('Seals');
  await press(second, 'Save');
  await expect(second.getByRole('dialog')).toContainText('Technician (tab 1)');
  await expect(mark(first, 'Cause a collision')).toBeHidden();
  await second.getByRole('radio', { name: 'Mine' }).check();
  await press(second, 'Apply');
  await expect(title(first)).toHaveText('<b>Bearings</b>');
  await expect(mark(first, 'Cause a collision')).toBeVisible();
});

test('when the leader is closed, the other tab takes over with all the data', async ({ tab }) => {
  const [first, second] = [await tab(), await tab()];
  await follow(first, 'Change the air filters');
  await first.getByRole('checkbox', { name: 'Stop the fans' }).check();
  await expect(first.getByText('1 of 3 done')).toBeVisible();
  await expect(mark(second, 'Close the leader')).toBeHidden();
  await first.close();
  await expect(badge(second)).toContainText('Leader');
  await expect(mark(second, 'Close the leader')).toBeVisible();
  await follow(second, 'Change the air filters');
  await second.getByRole('checkbox', { name: 'Swap the filters' }).check();
  await expect(second.getByText('2 of 3 done')).toBeVisible();
});

test('after one visit, the app works and starts with no network and no server', async ({
  tab,
  tabs,
  host,
}) => {
  const page = await tab();
  await untilInstalled(page);
  await host.stop();
  await tabs.setOffline(true);
  await expect(badge(page)).toContainText('Offline');
  await begin(page, 'Go offline');
  await page.getByRole('checkbox', { name: 'Run for ten minutes' }).check();
  await expect(mark(page, 'Go offline')).toBeVisible();

  // The export's code is loaded on first use.
  await follow(page, 'Van stock');
  await Promise.all([page.waitForEvent('download'), press(page, 'Export')]);

  await page.close();
  const again = await tab('?from=home-screen');
  await follow(again, 'Replace leaking shaft seals');
  await expect(again.getByText('3 of 4 done')).toBeVisible();
});

test('closing an order asks about a shortage, and can be cancelled whole', async ({ tab }) => {
  const [page, stock] = [await tab(), await tab('#/stock')];
  await begin(page, 'Close a work order');
  await press(page, 'Close order');
  await expect(page.getByRole('dialog')).toContainText('needs 2, and the van has 1');
  await press(page, 'Cancel');
  await expect(page.getByText('Cancelled. Nothing was booked.')).toBeVisible();
  await expect(stockOf(stock, 'Ball bearing')).toHaveText('8');
  await expect(mark(page, 'Close a work order')).toBeHidden();

  await press(page, 'Close order');
  await press(page, 'Skip this part');
  await expect(page.getByText('with €34.10 in parts')).toBeVisible();
  await expect(page.getByText('2 not booked')).toBeVisible();
  await expect(stockOf(stock, 'Ball bearing')).toHaveText('6');
  await expect(stockOf(stock, 'Shaft seal')).toHaveText('1');
  await expect(mark(page, 'Close a work order')).toBeVisible();
});
