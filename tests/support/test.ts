import { test as base, expect, type Page } from '@playwright/test';
import { Profile } from './profile.js';

type Options = Parameters<typeof hf.open>[0];

/** Opens the page's connection, as its global `db`. */
export async function connectIn(page: Page, options: Options = {}) {
  await page.evaluate(async (given) => void (db = await hf.open(given)), options as object);
  return page;
}

export const test = base.extend<{
  profile: Profile;
  /** A tab with the test page, not connected. */
  blankTab: () => Promise<Page>;
  /** A tab that is connected. The first one leads. */
  tab: (options?: Options) => Promise<Page>;
}>({
  // oxlint-disable-next-line no-empty-pattern
  async profile({}, use) {
    const profile = new Profile();
    await use(profile);
    await profile.dispose();
    expect(profile.pageErrors).toEqual([]);
  },
  blankTab: ({ profile }, use) => use(() => profile.visit(process.env.SITE_URL!)),
  tab: ({ blankTab }, use) => use(async (options) => connectIn(await blankTab(), options)),
});

export { expect };

export const roleOf = (page: Page) =>
  page.evaluate(async () => (await hf.until(db.status, (it) => it.connection === 'open')).role);

export const counterIn = (page: Page, id: string) =>
  page.evaluate(async (it) => (await db.find('counter', { where: { id: it } }))?.value, id);

export const outcomeIn = (page: Page) => page.evaluate(() => pending);
