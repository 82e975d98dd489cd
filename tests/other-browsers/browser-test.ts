import { randomUUID } from 'node:crypto';
import { test as base } from '@playwright/test';
import { type Driver, startFirefox, startWebKit, type Tab } from './drivers.js';

type Options = Parameters<typeof hf.open>[0];

/** Opens the page's connection, as its global `db`. */
export async function connectIn(tab: Tab, options: Options = {}) {
  await tab.run(async (given) => void (db = await hf.open(given)), options);
  return tab;
}

/** A project's tests share one browser, which is slow to start. Each has an origin of its own. */
export const test = base.extend<
  {
    /** A tab with the test page, not connected. */
    blankTab: () => Promise<Tab>;
    /** A tab that is connected. The first one leads. */
    tab: (options?: Options) => Promise<Tab>;
  },
  { driver: Driver }
>({
  driver: [
    // oxlint-disable-next-line no-empty-pattern
    async ({}, use, { project }) => {
      const driver = await (project.name === 'firefox' ? startFirefox() : startWebKit());
      console.log(`${project.name} ${driver.version}`);
      await use(driver);
      await driver.quit();
    },
    { scope: 'worker' },
  ],
  async blankTab({ driver }, use) {
    const open = new Set<Tab>();
    const url = new URL(process.env.SITE_URL!);
    url.hostname = `${randomUUID()}.localhost`;
    await use(async () => {
      const opened = await driver.open(url.href);
      const tab: Tab = { ...opened, close: () => (open.delete(tab), opened.close()) };
      open.add(tab);
      return tab;
    });
    for (const tab of open) await tab.close();
  },
  tab: ({ blankTab }, use) => use(async (options) => connectIn(await blankTab(), options)),
});

export { expect } from '@playwright/test';

export const roleOf = (tab: Tab) =>
  tab.run(async () => (await hf.until(db.status, (it) => it.connection === 'open')).role);

export const increment = (tab: Tab) => tab.run(() => hf.outcomeOf(db.call.increment('n')));

/** The counters that a new leader reads from the store. No other tab may be open. */
export async function storedCounters(tab: Tab) {
  await tab.reload();
  await connectIn(tab);
  return tab.run(async () =>
    Object.fromEntries((await db.list('counter')).map(({ id, value }) => [id, value])),
  );
}
