import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Page } from '@playwright/test';
import { add, button, eventsIn, expect, expectAccessible, partIn, test } from './gallery-test.js';

const open = (page: Page, name: string) => page.getByRole('tab', { name, exact: true }).click();

test('edits a record of any table, without the app hearing of it', async ({ ada }) => {
  await add(ada, 'hf-inspector');
  await ada.getByRole('combobox', { name: 'Table' }).selectOption('supplier');
  await ada.getByRole('gridcell', { name: 'Nordic Pumps' }).click();
  await ada.getByRole('textbox', { name: 'name' }).fill('Nordic Valves');
  await expectAccessible(ada);
  await ada.keyboard.press('Enter');
  await expect(ada.getByRole('gridcell', { name: 'Nordic Valves' })).toBeVisible();
  await expect(ada.getByRole('grid')).toBeFocused();
  expect(await eventsIn(ada)).toEqual([]);
});

test('runs SQL, and writes only once that is allowed', async ({ ada }) => {
  await add(ada, 'hf-inspector', { panel: 'sql' });
  const run = async (text: string) => {
    await ada.getByLabel('Statement').fill(text);
    await ada.keyboard.press('Control+Enter');
  };
  await run('SELECT 9223372036854775807 AS big, NULL AS none');
  await expect(ada.getByRole('cell')).toHaveText(['9223372036854775807', 'NULL']);
  await expectAccessible(ada);
  await run('UPDATE part SET stock = 7');
  await expect(ada.getByRole('alert')).toBeVisible();
  expect(await partIn(ada, 'bolt')).toMatchObject({ stock: 1200 });
  await ada.getByLabel('Allow changes').check();
  await run('UPDATE part SET stock = 7');
  await expect(ada.getByRole('status')).toContainText('3 rows changed');
});

test('shows each tab’s blocks, locks, waits and commits, by keyboard', async ({ ada, tab }) => {
  const bo = await tab({ user: 'Bo' });
  await bo.evaluate(
    () =>
      new Promise<void>((asked) => {
        const onPrompt = () => new Promise((answer) => asked(void (g.kept = answer)));
        void g.db.with({ onPrompt }).call.takeStock('bolt');
      }),
  );
  await ada.evaluate(() => {
    void g.db.transaction({ label: 'restock' }, (tx) => tx.update('part', 'bolt', { stock: 9 }));
  });
  // Not in the leader: if axe-core kept that page busy for long, the other would take over.
  await add(bo, 'hf-inspector');
  const panel = bo.getByRole('tabpanel');
  const next = async (...keys: string[]) => {
    for (const key of keys) await bo.keyboard.press(key);
  };

  await next('Tab', 'ArrowRight', 'ArrowRight');
  await expect(panel.getByRole('list').first().getByRole('listitem')).toHaveText([
    /procedure\s+takeStock/,
    /transaction\s+one line\s+level 2/,
  ]);
  await expect(panel).toContainText('Waits for');
  await expectAccessible(bo);
  await next('ArrowRight');
  await expect(panel.getByRole('table', { name: 'Waiting' })).toContainText(
    /restock\s+Ada.*takeStock\s+Bo.*bolt/s,
  );
  await expect(panel.getByRole('table', { name: 'Locks' })).toContainText(
    /takeStock\s+Bo.*exclusive/s,
  );
  await expectAccessible(bo);

  await next('ArrowRight');
  await expect(panel).toContainText('Commits from all tabs appear here');
  await bo.evaluate(() => g.kept('yes'));
  await expect(panel.locator('summary')).toHaveText([/restock.*Ada/s, /takeStock.*Bo/s]);
  await next('ArrowRight', 'ArrowRight');
  await expect(panel.getByRole('row')).toHaveText([/Role/, /Ada\s*Leader/, /Bo\s*Follower/]);
  await next('ArrowRight');
  await expect(panel.locator('[part=query]').first()).toContainText('SELECT');
  await next('End');
  await expect(panel.getByRole('definition').first()).toHaveText(/\d kB/);
  await expectAccessible(bo);
});

test('reverts a commit of the history, and asks where that collides', async ({ ada }) => {
  await ada.evaluate(async () => {
    await g.db.update('part', 'bolt', { name: 'Bolt', stock: 5 });
    await g.db.update('part', 'bolt', { stock: 6 });
  });
  await add(ada, 'hf-inspector', { panel: 'history' });
  const commit = ada.locator('[part=commit]').nth(1);
  await commit.locator('summary').click();
  await expect(commit.getByRole('definition')).toHaveText([/Hex bolt\s+→\s+Bolt/, /1,200\s+→\s+5/]);
  await expectAccessible(ada);
  await commit.getByRole('button').click();
  await button(ada, 'Revert').click();
  await ada.getByRole('radio', { name: 'Theirs' }).check();
  await button(ada, 'Apply').click();
  await expect(ada.getByRole('status')).toContainText('was reverted');
  expect(await partIn(ada, 'bolt')).toMatchObject({ name: 'Hex bolt', stock: 6 });
});

test('restores a backup after a warning, with its passphrase', async ({ ada, tab }) => {
  const vault = await tab({ name: randomUUID(), passphrase: 'open sesame' });
  await vault.evaluate(() => g.db.create('supplier', { code: 'only', name: 'Only' }));
  await add(vault, 'hf-inspector', { panel: 'storage' });
  // The buttons move when the figures come.
  await expect(vault.getByRole('definition')).toHaveText([/kB/, / of /, /./, 'Yes']);
  const [download] = await Promise.all([
    vault.waitForEvent('download'),
    button(vault, 'Download a backup').click(),
  ]);
  const buffer = readFileSync(await download.path());

  await ada.bringToFront();
  await add(ada, 'hf-inspector');
  await open(ada, 'Storage');
  await ada.getByLabel('Restore a backup').setInputFiles({ name: 'b', mimeType: '', buffer });
  await button(ada, 'Replace all data').click();
  await ada.locator('input[type=password]').fill('open sesame');
  await ada.keyboard.press('Enter');
  await expect(ada.getByRole('status')).toHaveText('The backup was restored.');
  await open(ada, 'Tables');
  await expect(ada.getByText('No records yet')).toBeVisible();
  expect(await ada.evaluate(() => g.db.count('supplier'))).toBe(1);
});
