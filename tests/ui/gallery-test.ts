import { randomUUID } from 'node:crypto';
import { AxeBuilder } from '@axe-core/playwright';
import { test as base, expect, type Page } from '@playwright/test';
import { serveHub } from '../support/hub.js';
import { Profile } from '../support/profile.js';
import { serveSite } from '../support/sites.js';
import { schema } from './gallery/schema.js';

type Address = {
  user?: string;
  name?: string;
  passphrase?: string;
  hub?: string;
  isolation?: string;
};

const openHub = (page: string) =>
  serveHub(page, {
    schema,
    authenticate({ headers }) {
      const scope = headers.get('x-scope');
      return scope ? { user: 'Ada', scope } : undefined;
    },
  });

export const test = base.extend<
  {
    /** Another tab on this test's database. */
    tab: (address?: Address) => Promise<Page>;
    /** The leading tab, with a few parts and suppliers stored. */
    ada: Page;
  },
  { site: { url: string; profile: Profile }; served: Awaited<ReturnType<typeof openHub>> }
>({
  site: [
    // oxlint-disable-next-line no-empty-pattern
    async ({}, use) => {
      const site = await serveSite('tests/ui/gallery');
      const profile = new Profile();
      await use({ url: site.url, profile });
      await profile.dispose();
      await site.close();
    },
    { scope: 'worker' },
  ],
  served: [
    async ({ site }, use) => {
      const served = await openHub(site.url);
      await use(served);
      await served.close();
    },
    { scope: 'worker' },
  ],
  async tab({ site: { url, profile } }, use) {
    const name = randomUUID();
    const pages: Page[] = [];
    await use(async (address) => {
      const page = await profile.visit(`${url}?${new URLSearchParams({ name, ...address })}`);
      pages.push(page);
      await page.waitForFunction(() => 'g' in globalThis);
      return page;
    });
    for (const page of pages.toReversed()) await page.close();
    expect(profile.pageErrors.splice(0)).toEqual([]);
  },
  async ada({ tab }, use) {
    const page = await tab();
    await page.evaluate(() => g.fill());
    await use(page);
  },
});

export { expect };

export const add = (page: Page, tag: string, properties: object = {}) =>
  page.evaluate(([name, given]) => void g.add(name, given), [tag, properties] as const);

export const partIn = (page: Page, id: string) => page.evaluate((it) => g.db.get('part', it), id);

export const eventsIn = (page: Page) => page.evaluate(() => g.events);

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });

/** Runs axe-core on the page in light, and again in dark for contrast. */
export async function expectAccessible(page: Page) {
  for (const colorScheme of ['dark', 'light'] as const) {
    await page.emulateMedia({ colorScheme });
    const axe = new AxeBuilder({ page }).setLegacyMode();
    if (colorScheme === 'dark') axe.withRules('color-contrast');
    const { violations } = await axe.analyze();
    expect(
      violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`)),
    ).toEqual([]);
  }
}
