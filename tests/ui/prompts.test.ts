import type { Page } from '@playwright/test';
import { button, expect, expectAccessible, partIn, test } from './gallery-test.js';

/** Starts a procedure whose prompts go to the page's dialog. */
const start = (page: Page, name: string, argument?: unknown) =>
  page.evaluate(
    ([procedure, given]) => {
      const { onPrompt } = document.querySelector('hf-prompt-dialog') ?? g.add('hf-prompt-dialog');
      const stopper = new AbortController();
      const calls: any = g.db.with({ onPrompt, signal: stopper.signal }).call;
      g.kept = { stopper, outcome: calls[procedure](given).catch((error: any) => error.code) };
    },
    [name, argument] as const,
  );

const outcomeIn = (page: Page) => page.evaluate(() => g.kept.outcome);

test('answers a question, a choice and a pause from the keyboard', async ({ ada }) => {
  await start(ada, 'ask', 'Who signs?');
  await expect(ada.getByRole('textbox', { name: 'Who signs?' })).toBeFocused();
  await expectAccessible(ada);
  await ada.keyboard.type('Ada\n');
  expect(await outcomeIn(ada)).toBe('Ada');

  const choices = [
    { value: 'skip', label: 'Skip it' },
    { value: false, label: 'Do not book' },
  ];
  await start(ada, 'ask', { message: 'Out of stock', choices });
  await expect(button(ada, 'Skip it')).toBeFocused();
  await ada.keyboard.press('Shift+Tab');
  await ada.keyboard.press('Enter');
  expect(await outcomeIn(ada)).toBe(false);

  await start(ada, 'pause');
  await expect(button(ada, 'Continue')).toBeFocused();
  await ada.keyboard.press('Enter');
  expect(await outcomeIn(ada)).toBe('went on');
});

test('cancels on Escape or removal, and closes when the call is stopped', async ({ ada }) => {
  const endings = [
    ['CANCELLED', () => ada.keyboard.press('Escape')],
    ['STOPPED', () => ada.evaluate(() => g.kept.stopper.abort())],
    ['CANCELLED', () => ada.locator('hf-prompt-dialog').evaluate((it) => it.remove())],
  ] as const;
  for (const [code, end] of endings) {
    await start(ada, 'ask', 'Go on?');
    await expect(ada.getByRole('dialog')).toBeVisible();
    await end();
    expect(await outcomeIn(ada)).toBe(code);
    await expect(ada.getByRole('dialog')).toBeHidden();
  }
});

test('puts the prompts of several calls one after the other', async ({ ada }) => {
  await ada.evaluate(() => {
    const { onPrompt } = g.add('hf-prompt-dialog');
    g.kept = { outcome: Promise.all(['First?', 'Second?'].map((it) => onPrompt(it))) };
  });
  for (const name of ['First?', 'Second?']) {
    await expect(ada.getByRole('textbox', { name })).toBeFocused();
    await ada.keyboard.type(`${name.length}\n`);
  }
  expect(await outcomeIn(ada)).toEqual(['6', '7']);
});

test('an editing prompt starts in its first field, also if that is a reference', async ({
  ada,
}) => {
  await ada.evaluate(() => {
    const request = { message: 'Who supplies it?', table: 'part' };
    const values = { supplierId: 'acme', stock: 1 };
    void g.add('hf-prompt-dialog').onPrompt({ kind: 'editing', request, values });
  });
  await expect(ada.getByRole('combobox', { name: 'Supplier' })).toBeFocused();
});

test('edits the fields of an editing block by their column types', async ({ ada }) => {
  await start(ada, 'editPart', 'bolt');
  await expect(ada.getByLabel('Stock')).toBeFocused();
  await expect(ada.getByLabel('Stock')).toHaveValue('1200');
  await ada.getByLabel('Price').fill('cheap');
  await ada.keyboard.press('Enter');
  await expect(ada.getByLabel('Price')).toHaveAccessibleDescription('Enter a number.');
  await ada.getByLabel('Price').fill('0.3');
  await ada.keyboard.press('Enter');
  await outcomeIn(ada);
  expect(await partIn(ada, 'bolt')).toMatchObject({ stock: 1200, price: '0.30' });
});
