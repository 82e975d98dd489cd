import { connectIn, expect, test } from './browser-test.js';
import type { Tab } from './drivers.js';

/** Adds notes that cannot be compressed, until not even a few fit. Returns how many were acknowledged. */
const fillWithNotes = (tab: Tab) =>
  tab.run(async () => {
    const noise = () => btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(3000))));
    let acknowledged = 0;
    for (const length of [60, 4]) {
      for (;;) {
        const notes = Array.from({ length }, () => ({ text: noise() }));
        const { code, message } = await hf.outcomeOf(db.createMany('note', notes));
        if (code === 'QUOTA_EXCEEDED') break;
        if (code) throw new Error(`${code}: ${message}`);
        acknowledged += length;
      }
    }
    return acknowledged;
  });

async function reopened(tab: Tab) {
  await tab.reload();
  await connectIn(tab);
  return tab.run(() => db.count('note'));
}

test('a full disk refuses writes, keeps reads and backups, and has room again after a delete', async ({
  tab,
}) => {
  test.skip(test.info().project.name === 'webkitgtk', "WebKit's driver cannot set a quota.");
  const page = await tab();
  const count = await fillWithNotes(page);
  expect(await page.run(() => db.count('note'))).toBe(count);
  expect(await page.run(async () => (await hf.backup(db)).size)).toBeGreaterThan(count * 3000);
  expect(await reopened(page)).toBe(count);

  const deleted = await page.run(() => db.deleteMany('note', { where: { text: { lt: 'V' } } }));
  expect(deleted).toBeGreaterThan(count / 3);
  const added = await fillWithNotes(page);
  expect(added).toBeGreaterThan(deleted / 2);
  expect(await reopened(page)).toBe(count - deleted + added);

  await page.run(() => db.deleteMany('note', {}));
  expect(await fillWithNotes(page)).toBeGreaterThan(count / 2);
});
