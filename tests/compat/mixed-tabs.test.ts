import { describe, expect, test } from 'vitest';
import { main, releases } from './builds.js';
import { newProfile, serve, siteFor } from './sites.js';

describe.each(releases)('a tab of release $name beside one of this release', ({ old }) => {
  test.each(['leads', 'follows'])('%s, and either can abort an endless query', async (role) => {
    const urls = await serve(siteFor(old), siteFor(main));
    const profile = newProfile();
    const pages = [];
    for (const url of role === 'leads' ? urls : urls.toReversed()) {
      const page = await profile.visit(url);
      await page.evaluate(async () => {
        window.compatDb = await window.compat.open();
      });
      pages.push(page);
    }

    for (const [at, page] of pages.entries()) {
      const outcome = await page.evaluate(async () => {
        const { compat, compatDb: db } = window;
        const code = await db
          .with({ signal: AbortSignal.timeout(300) })
          .query(compat.endless)
          .catch((error) => error.code);
        await db.create('job', { title: 'after' });
        return [code, await db.count('job')];
      });
      expect(outcome).toEqual(['STOPPED', at + 1]);
    }
  });
});
