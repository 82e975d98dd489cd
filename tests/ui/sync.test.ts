import { randomUUID } from 'node:crypto';
import type { Page } from '@playwright/test';
import type { HubTransaction } from 'holdfast/hub';
import { test as base, add, button, expect, expectAccessible, partIn } from './gallery-test.js';
import type { schema } from './gallery/schema.js';

const test = base.extend<{
  /** A tab with a badge, whose parts the hub has. It syncs only when told to. */
  device: Page;
  /** Bo changes something on the hub. */
  office: (change: (tx: HubTransaction<typeof schema>) => Promise<unknown>) => Promise<unknown>;
  scope: string;
  isolation: 'merge' | 'serializable';
}>({
  isolation: ['merge', { option: true }],
  // oxlint-disable-next-line no-empty-pattern
  scope: ({}, use) => use(randomUUID()),
  office: ({ served, scope }, use) =>
    use((change) => served.hub.transaction({ user: 'Bo', scope }, change)),
  async device({ tab, served, scope, isolation }, use) {
    served.answer = served.hub.fetch;
    const page = await tab({ hub: served.url, isolation });
    await page.evaluate((it) => g.syncOf(g.db).setHeaders({ 'x-scope': it }), scope);
    await page.evaluate(() => g.fill());
    await syncNow(page);
    await add(page, 'hf-status');
    await use(page);
  },
});

const syncNow = (page: Page) => page.evaluate(() => g.syncOf(g.db).now().catch(String));
const badge = (page: Page) => page.getByRole('button', { name: 'Sync:' });
const announced = (page: Page) => page.locator('hf-status [aria-live=polite]');
const dialog = (page: Page) => page.getByRole('dialog');
const heldItem = (page: Page, name: string) => dialog(page).getByRole('button', { name });

/** Waits until it has left the list, as that moves the dialog's buttons. */
async function sendAgain(page: Page) {
  await button(page, 'Send again').click();
  await expect(dialog(page).getByRole('status')).toContainText('Your decision is saved.');
  await expect(dialog(page).getByRole('listitem')).toHaveCount(0);
}

test('the badge tells what is unsent and what stands in the way, and announces only what needs the user', async ({
  device,
  served,
}) => {
  await expect(badge(device)).toHaveText(/^\s*Sync: Synced .*\d:\d\d\s[AP]M\s*$/);
  await device.evaluate(() => g.db.update('part', 'bolt', { stock: 1 }));
  await expect(badge(device)).toContainText('1 unsent');

  const answerWith = async (status: number, error?: object) => {
    served.answer = async (request) => {
      if (request.method === 'OPTIONS') return served.hub.fetch(request);
      const headers = { 'access-control-allow-origin': '*' };
      return Response.json({ error }, { status, headers });
    };
    await syncNow(device);
  };
  await answerWith(503);
  await expect(badge(device)).toContainText('Offline 1 unsent Synced');
  await expect(announced(device)).toHaveText('');
  await answerWith(401);
  await expect(announced(device)).toHaveText('Sync: Sign in');
  await answerWith(409, { code: 'VERSION_CHANGED' });
  await expect(badge(device)).toContainText('Update the app');
  await answerWith(500, { message: 'The <b>disk</b> is full.' });
  await badge(device).click();
  await expect(dialog(device).getByRole('alert')).toContainText('The <b>disk</b> is full.');
  await expect(dialog(device)).toContainText(/Unsent\s*1/);

  served.answer = served.hub.fetch;
  await button(device, 'Sync now').click();
  await expect(dialog(device)).toContainText(/Unsent\s*0/);
  await device.keyboard.press('Escape');
  await expect(badge(device)).toBeFocused();
  await expect(badge(device)).toContainText('Sync: Synced');
});

test('a write that is sent at once does not stir the badge', async ({ device }) => {
  await expect(badge(device)).toContainText('Sync: Synced');
  // However slow the machine is, no timer of the page's fires.
  await device.evaluate(() => {
    window.setTimeout = (() => 0) as any;
    const shown = document.querySelector('hf-status')!.shadowRoot!.querySelector('button')!;
    g.kept = [];
    const observer = new MutationObserver(() => g.kept.push(shown.textContent));
    observer.observe(shown, { subtree: true, childList: true, characterData: true });
  });
  await device.evaluate(async () => {
    await g.db.update('part', 'bolt', { stock: 1 });
    await new Promise((seen) => g.syncOf(g.db).status.subscribe((it) => it?.unsent && seen(it)));
  });
  await syncNow(device);
  expect(await device.evaluate(() => g.kept.join())).not.toMatch(/unsent|Syncing/);
});

test('a collision is settled field by field, and once more if it is held again', async ({
  device,
  office,
}) => {
  await device.evaluate(() => g.db.update('part', 'bolt', { name: 'Mine', stock: 5 }));
  await office((tx) => tx.update('part', 'bolt', { name: '<i>Theirs</i>', stock: 6 }));
  await syncNow(device);
  await expect(announced(device)).toHaveText('Sync: 1 held');
  await expectAccessible(device);
  await badge(device).click();
  await heldItem(device, 'Changed: Part “<i>Theirs</i>”').click();
  const collision = (name: string) => dialog(device).getByRole('group', { name: `· ${name}` });
  await expect(collision('Stock')).toContainText(
    /Before: 1,200\s+Mine 5\s+Theirs 6\s+Bo, .*\d:\d\d/,
  );
  await expectAccessible(device);
  await collision('Name')
    .getByRole('radio', { name: /^Theirs/ })
    .check();
  await sendAgain(device);

  await office((tx) => tx.update('part', 'bolt', { stock: 7 }));
  await button(device, 'Sync now').click();
  await expect(heldItem(device, 'Held again')).toBeVisible();
  await expect(dialog(device).getByRole('status')).toBeHidden();
  await expectAccessible(device);
  await heldItem(device, 'Held again').click();
  await expect(collision('Stock')).toContainText('Theirs 7');
  await collision('Stock').getByRole('radio', { name: 'Something else' }).check();
  await collision('Stock').getByRole('textbox').fill('12');
  await sendAgain(device);
  await button(device, 'Sync now').click();
  await expect
    .poll(() => partIn(device, 'bolt'))
    .toMatchObject({ name: '<i>Theirs</i>', stock: 12 });
});

test('a refusal is discarded after a warning, and another tab that shows it is told', async ({
  device,
  office,
  tab,
  served,
}) => {
  await office((tx) => tx.create('part', { sku: 'N-1', name: 'Their nut' }));
  await device.evaluate(async () => {
    await g.db.create('part', { id: 'nut', sku: 'N-1', name: 'My nut', supplierId: 'acme' });
    await g.db.update('part', 'nut', { stock: 3 });
  });
  await syncNow(device);
  const other = await tab({ hub: served.url });
  await add(other, 'hf-status');
  for (const page of [other, device]) {
    await expect(badge(page)).toContainText('2 held');
    await badge(page).click();
    await heldItem(page, 'Created: Part “My nut”').click();
    await expect(dialog(page)).toContainText(/Another record has this value already\..*sku/);
  }

  await button(device, 'Discard').click();
  await expect(button(device, 'Keep it')).toBeFocused();
  await expect(dialog(device)).toContainText(/Supplier\s*Acme Fasteners/);
  await expect(dialog(device)).toContainText('1 later change waits for it.');
  await expectAccessible(device);
  await device.keyboard.press('Escape');
  await button(device, 'Discard').click();
  await button(device, 'Discard for good').click();
  await expect(dialog(device).getByRole('status')).toHaveText('The change was discarded.');
  await expect(dialog(other).getByRole('status')).toContainText('settled in another tab');
  await expect(dialog(other)).toContainText(/Unsent\s*1\s*Held\s*0/);
});

test.describe('with serializable calls', () => {
  test.use({ isolation: 'serializable' });

  test('a call that ran again shows both outcomes and what it replaced, until it is dismissed', async ({
    device,
    office,
  }) => {
    await device.evaluate(async () => {
      await g.db.update('part', 'seal', { name: '<i>Seal</i>', stock: 1 });
      await g.syncOf(g.db).now();
      await g.db.with({ description: 'Close <b>7</b>' }).call.book(['bolt', 'pump', 'seal']);
    });
    await office(async (tx) => {
      await tx.update('part', 'seal', { stock: 0 });
      await tx.update('part', 'pump', { stock: 9 });
    });
    await syncNow(device);
    await expect(announced(device)).toHaveText('Sync: 1 ran again');
    await badge(device).click();
    await expect(heldItem(device, 'Close <b>7</b>')).toContainText('its result is different');
    await expectAccessible(device);
    await heldItem(device, 'Close <b>7</b>').click();

    const run = (name: string) => dialog(device).getByRole('group', { name });
    await expect(run('At first')).toContainText('Result: Hex bolt, Pump, <i>Seal</i>');
    await expect(run('At first').getByRole('listitem')).toHaveText([
      /Pump”\s+Stock\s+2 →\s+1\s*$/,
      /<i>Seal<\/i>”\s+Stock\s+1 →\s+0\s*$/,
    ]);
    await expect(run('Now')).toContainText('Result: Hex bolt, Pump Changed');
    await expect(run('Now').getByRole('listitem')).toHaveText([/Pump”\s+Stock\s+9 →\s+8\s*$/]);
    await expect(dialog(device)).toContainText('1 change is the same in both runs.');
    await expect(dialog(device)).toContainText('It replaced newer values in Part “Pump” · Stock');
    await expectAccessible(device);

    await device.evaluate(() => g.ui.setTexts({ rerunDismiss: 'Gelesen' }));
    await button(device, 'Gelesen').click();
    await expect(dialog(device).getByRole('status')).toHaveText('Dismissed.');
    await expect(dialog(device).getByRole('listitem')).toHaveCount(0);
    await expect(announced(device)).toHaveText('');
  });

  test('a held call says why, and runs again with the user at its prompt', async ({
    device,
    office,
  }) => {
    await device.evaluate(() => g.db.with({ onPrompt: () => 2 }).call.bookSome('pump'));
    await office((tx) => tx.update('part', 'pump', { stock: 5 }));
    await syncNow(device);
    await badge(device).click();
    await heldItem(device, 'asks a question').click();
    await expectAccessible(device);

    const answer = device.getByRole('textbox', { name: 'How many of the 5?' });
    const runAgainWith = async (count: string) => {
      await button(device, 'Run again').click();
      await expect(answer).toBeFocused();
      await answer.fill(count);
      await answer.press('Enter');
    };
    await runAgainWith('6');
    await expect(dialog(device).getByRole('status')).toHaveText('It ran again, and is still held.');
    await expect(dialog(device)).toContainText('Stock cannot be negative.');

    await button(device, 'Run again').click();
    await answer.press('Escape');
    await expect(dialog(device)).toContainText('cancelled');

    await runAgainWith('4');
    await expect(dialog(device).getByRole('status')).toContainText('on the present data');
    await syncNow(device);
    await expect(dialog(device)).toContainText(/Unsent\s*0\s*Held\s*0/);
    expect(await office((tx) => tx.get('part', 'pump'))).toMatchObject({ stock: 1 });
  });

  test('a draft that fires a trigger shows its collision, and is settled by one choice', async ({
    device,
    office,
  }) => {
    await device.evaluate(async () => {
      const draft = await g.db.draft('supplier', 'acme');
      draft.set({ name: 'My Acme' });
      await draft.save();
    });
    await office((tx) => tx.update('supplier', 'acme', { name: 'Their Acme' }));
    await syncNow(device);
    await badge(device).click();
    await heldItem(device, 'Someone else changed this too').click();
    await dialog(device)
      .getByRole('radio', { name: /Their Acme/ })
      .check();
    await button(device, 'Send again').click();
    await expect(dialog(device).getByRole('status')).toContainText('Your decision is saved.');
    await syncNow(device);
    await expect(dialog(device)).toContainText(/Unsent\s*0\s*Held\s*0/);
    expect(await office((tx) => tx.get('supplier', 'acme'))).toMatchObject({ name: 'Their Acme' });
  });

  test('a call that cannot run again is sent as it is only if the user insists', async ({
    device,
    office,
  }) => {
    await device.evaluate(() =>
      g.db.transaction(async (tx) => {
        await tx.update('part', 'bolt', { stock: (await tx.get('part', 'pump')).stock });
      }),
    );
    await office((tx) => tx.update('part', 'pump', { stock: 5 }));
    await syncNow(device);
    await badge(device).click();
    await heldItem(device, 'Hex bolt').click();
    await expect(dialog(device)).toContainText("it is a page's transaction");
    await expect(button(device, 'Run again')).toBeHidden();
    await button(device, 'Send as it is').click();
    await expect(dialog(device).getByRole('status')).toContainText('Your decision is saved.');
    await syncNow(device);
    expect(await office((tx) => tx.get('part', 'bolt'))).toMatchObject({ stock: 2 });
  });
});
