import type { Page } from '@playwright/test';
import { describe, expect, test } from 'vitest';
import { main, releases } from './builds.js';
import { tablesAfterSecondPart, tablesAfterThirdPart } from './program/story.js';
import { newProfile, serve, siteFor } from './sites.js';
import { secrets } from './stores.js';

const contentsIn = (page: Page) =>
  page.evaluate(() => window.compat.story.contentsOf(window.compatDb));

describe.each(releases)('IndexedDB as release $name wrote it', ({ old }) => {
  test.each(secrets)('opens whole in Chromium, $kind', async ({ passphrase }) => {
    const [oldUrl, mainUrl] = await serve(siteFor(old), siteFor(main));
    const profile = newProfile();
    async function connect(url: string) {
      const page = await profile.visit(url);
      await page.evaluate(async (secret) => {
        window.compatDb = await window.compat.open(secret);
      }, passphrase);
      return page;
    }

    const before = await connect(oldUrl!);
    await before.evaluate(() => window.compat.story.writeFirstPart(window.compatDb));
    await expect
      .poll(() => before.evaluate(() => window.compat.storedKeys()))
      .toContainEqual(expect.stringMatching(/^history:/));
    await before.evaluate(() => window.compat.story.writeSecondPart(window.compatDb));
    const written = await contentsIn(before);
    await before.close();

    const after = await connect(mainUrl!);
    const found = await contentsIn(after);
    expect(found.tables).toEqual(tablesAfterSecondPart);
    expect(found).toMatchObject(written);
    await after.evaluate(() => window.compat.story.writeThirdPart(window.compatDb));
    await after.close();

    expect((await contentsIn(await connect(mainUrl!))).tables).toEqual(tablesAfterThirdPart);
  });
});
