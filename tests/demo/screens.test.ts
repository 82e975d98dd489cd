import { AxeBuilder } from '@axe-core/playwright';
import type { Page } from '@playwright/test';
import { badge, expect, follow, press, test } from './demo-test.js';

const visit = (hash: string) => (page: Page) => page.evaluate((it) => (location.hash = it), hash);

/** In order: how to get to each screen from the one before, and a text that says it has loaded. */
const SCREENS: [reach: (page: Page) => Promise<unknown>, text: string][] = [
  [visit('#/orders'), 'Due today'],
  [(page) => follow(page, 'Replace leaking'), '1 in the van'],
  [(page) => press(page, 'Close order'), 'Skip this part'],
  [(page) => press(page, 'Book 1'), '1 not booked'],
  [(page) => follow(page, 'Chart'), 'Limit 4.5 mm/s'],
  [(page) => follow(page, 'Edit'), 'Upper limit'],
  [visit('#/orders?all'), 'Steam boiler'],
  [visit('#/orders/new'), 'Priority'],
  [visit('#/sites'), '1 open'],
  [visit('#/stock'), 'BRG-6205'],
  [visit('#/search?for=pump'), 'Booster pump'],
  [visit('#/data'), '4 Quay Road'],
  [visit('#/orders/nothing'), 'There is no such work order.'],
];

for (const [width, colorScheme] of [
  [390, 'dark'],
  [1280, 'light'],
] as const) {
  test(`each screen fits ${width} px and passes axe-core in ${colorScheme}`, async ({
    tab,
    tabs,
  }) => {
    test.slow();
    const page = await tab();
    await page.setViewportSize({ width, height: 844 });
    await page.emulateMedia({ colorScheme });
    // The badge is at its widest.
    await tabs.setOffline(true);
    await expect(badge(page)).toContainText('Offline');

    for (const [reach, text] of SCREENS) {
      await reach(page);
      await expect(page.getByRole('main').getByText(text).first()).toBeVisible();
      const { violations } = await new AxeBuilder({ page }).setLegacyMode().analyze();
      const found = violations.flatMap(({ id, nodes }) =>
        nodes.map(({ html }) => `${id}: ${html}`),
      );
      expect.soft(found, text).toEqual([]);
      const overflow = await page.locator('html').evaluate((it) => it.scrollWidth - it.clientWidth);
      expect.soft(overflow, text).toBe(0);
    }
  });
}
