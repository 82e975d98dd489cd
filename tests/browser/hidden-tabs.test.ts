import { test as base, expect } from '@playwright/test';
import { type Browser, launch } from 'puppeteer-core';
import { findChromium } from '../../scripts/find-chromium.js';
import { processOf } from '../support/processes.js';
import { STAY_ON_THIS_MACHINE } from '../support/profile.js';

/** Playwright makes every page believe that it is visible, so Puppeteer drives this Chromium. */
const test = base.extend<{ throttling: Browser }>({
  // oxlint-disable-next-line no-empty-pattern
  async throttling({}, use) {
    const browser = await launch({
      executablePath: findChromium(),
      args: [
        '--no-sandbox',
        STAY_ON_THIS_MACHINE,
        '--enable-features=IntensiveWakeUpThrottling:grace_period_seconds/1',
      ],
      ignoreDefaultArgs: [
        '--disable-background-timer-throttling',
        '--disable-backgrounding-occluded-windows',
        '--disable-renderer-backgrounding',
      ],
    });
    await use(browser);
    await browser.close();
  },
});

async function connectedTab(browser: Browser) {
  const page = await browser.newPage();
  await page.goto(process.env.SITE_URL!);
  await page.evaluate(async () => void (db = await hf.open()));
  return page;
}

test('a hidden tab whose timers fire once a minute takes over, and stops an endless call', async ({
  throttling,
}) => {
  const [leader, hidden] = [await connectedTab(throttling), await connectedTab(throttling)];
  const pid = await processOf(
    { run: (code, length) => leader.evaluate(code, length) },
    throttling.process()!.pid!,
  );
  await hidden.evaluate(() => {
    kept = [];
    setInterval(() => kept.push(performance.now()), 10);
  });
  await leader.bringToFront();
  // The milder slowing, which every hidden tab gets at once, leaves gaps of one second.
  await expect
    .poll(() => hidden.evaluate(() => performance.now() - kept.at(-1)), { timeout: 30_000 })
    .toBeGreaterThan(4000);

  process.kill(pid, 'SIGSTOP');
  try {
    const found = await hidden.evaluate(async () => {
      kept = [];
      const value = await db.call.increment('n');
      const { code } = await hf.outcomeOf(db.call.neverEndInTime('script'));
      const { role } = db.status.getSnapshot();
      return { value, code, role, page: document.visibilityState, firings: kept.length };
    });
    expect(found).toMatchObject({ value: 1, code: 'STOPPED', role: 'leader', page: 'hidden' });
    // The one firing of this minute may fall into these seconds.
    expect(found.firings).toBeLessThanOrEqual(1);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
});
