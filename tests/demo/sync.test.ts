import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import type { Page } from '@playwright/test';
import { Profile } from '../support/profile.js';
import {
  test as base,
  choose,
  expect,
  field,
  follow,
  press,
  temporaryFolder,
  title,
  untilInstalled,
} from './demo-test.js';

const PHOTO = 'demo/public/icon-192.png';

const test = base.extend<{ startHub: () => Promise<unknown>; profiles: [Profile, Profile] }>({
  // The host's proxy needs it before the hub listens.
  // oxlint-disable-next-line no-empty-pattern
  async hubPort({}, use) {
    const probe = createServer().listen(0, '127.0.0.1');
    await once(probe, 'listening');
    const { port } = probe.address() as AddressInfo;
    await once(probe.close(), 'close');
    await use(port);
  },
  async startHub({ hubPort }, use) {
    const folder = temporaryFolder();
    const config = join(folder, 'hub.xml');
    writeFileSync(
      config,
      '<node type="server"><holdfast><hub database="memory://"/></holdfast></node>',
    );
    const stopper = new AbortController();
    await use(() => {
      const options = ['--config', config, '--port', `${hubPort}`];
      const hub = spawn(process.execPath, ['scripts/hub.js', ...options], {
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      stopper.signal.addEventListener('abort', () => hub.kill('SIGKILL'));
      return once(hub.stdout, 'data');
    });
    stopper.abort();
    rmSync(folder, { recursive: true });
  },
  // oxlint-disable-next-line no-empty-pattern
  async profiles({}, use) {
    const profiles: [Profile, Profile] = [new Profile(), new Profile()];
    await use(profiles);
    await Promise.all(profiles.map((it) => it.dispose()));
    expect(profiles.flatMap((it) => it.pageErrors)).toEqual([]);
  },
});

const syncBadge = (page: Page) => page.getByRole('button', { name: 'Sync:' });
const offline = (page: Page) => page.getByRole('switch', { name: 'Offline' });

async function edit(page: Page, name: string, text: string) {
  await page.getByRole('link', { name: 'Edit', exact: true }).click();
  await field(page, name).fill(text);
  await press(page, 'Save');
}

async function addOrder(page: Page, name: string) {
  await page.evaluate(() => (location.hash = '#/orders/new'));
  await field(page, 'Title').fill(name);
  await choose(page, 'Asset', 'Steam boiler');
  await page.getByLabel('Due').fill('2030-01-01');
  await press(page, 'Save');
  await expect(title(page)).toHaveText(name);
}

/** All that the database holds, by the screens' own connection. */
const contentOf = (page: Page) =>
  page.locator('field-app').evaluate(async ({ db }: any) => {
    const tables = Object.keys(db.schema.tables);
    const lists = tables.map(async (it) => [it, await db.list(it, { orderBy: { id: 'asc' } })]);
    return Object.fromEntries(await Promise.all(lists));
  });

test('two devices edit one order offline, and end equal once the collision is settled', async ({
  host,
  profiles: [first, second],
  startHub,
}) => {
  test.slow();
  const a = await first.visit(`${host.url}#/data`);
  await untilInstalled(a);
  await follow(a, 'Turn on sync');
  await expect(a.getByText('The hub does not answer.')).toContainText('npm run hub');
  let [b] = await Promise.all([second.visit(`${host.url}?device=b`), startHub()]);
  // Both ask at once, so both may find the hub empty and offer it their sample.
  await Promise.all([a, b].map((page) => offline(page).check()));
  await Promise.all([a, b].map((page) => offline(page).uncheck()));
  await expect(async () => {
    const [ours, theirs] = await Promise.all([contentOf(a), contentOf(b)]);
    expect(ours.workOrder).toHaveLength(6);
    expect(theirs).toEqual(ours);
  }).toPass({ intervals: [250] });

  for (const page of [a, b]) {
    await untilInstalled(page);
    await expect(syncBadge(page)).toContainText('Sync: Synced');
    // The badge keeps quiet about a sample that is still on its way. The dialog does not.
    await syncBadge(page).click();
    await expect(page.getByRole('dialog')).toContainText(/Unsent\s*0\s*Held\s*0/);
    await page.keyboard.press('Escape');
    await offline(page).check();
    await addOrder(page, page === a ? 'From A' : 'From B');
    await follow(page, 'Orders');
    await follow(page, 'Replace leaking');
  }
  await edit(a, 'Title', 'Seals, says A');
  await a.getByLabel('Add photo').setInputFiles(PHOTO);
  await edit(b, 'Notes', 'Notes by B');
  await edit(b, 'Title', 'Bearings, says B');
  for (const page of [a, b]) await expect(syncBadge(page)).toContainText('Offline 3 unsent');

  await offline(a).uncheck();
  // It says "Offline" until a whole round has succeeded.
  await expect(syncBadge(a)).toContainText('Sync: Synced');
  await offline(b).uncheck();
  await expect(syncBadge(b)).toContainText('1 held');
  await expect(title(b)).toHaveText('Seals, says A');
  for (const page of [a, b]) await expect(page.getByText('Notes by B')).toBeVisible();
  await expect(b.getByRole('img', { name: 'icon-192.png' })).toHaveJSProperty('naturalWidth', 192);

  await second.kill();
  b = await second.visit(`${host.url}?device=b${new URL(a.url()).hash}`);
  // Chromium writes localStorage late, so the kill may have put the switch back.
  await offline(b).uncheck();
  // By keyboard, as the badge and the dialog change their size with the state of sync.
  await syncBadge(b).press('Enter');
  await b.getByRole('button', { name: 'Changed: Work order' }).press('Enter');
  await expect(b.getByRole('radio', { name: 'Theirs Seals, says A Technician A' })).toBeVisible();
  await b.getByRole('radio', { name: 'Mine Bearings, says B' }).check();
  await press(b, 'Send again');
  await b.getByRole('button', { name: 'Close', exact: true }).press('Enter');
  for (const page of [a, b]) await expect(title(page)).toHaveText('Bearings, says B');
  await expect(syncBadge(b)).toContainText('Sync: Synced');
  await expect(a.getByText('1 of 7 done')).toBeVisible();

  const content = await contentOf(a);
  expect(await contentOf(b)).toEqual(content);

  b.once('dialog', (question) => void question.accept());
  await Promise.all([b.waitForEvent('load'), press(b, 'Reset')]);
  await expect.poll(() => contentOf(b)).toEqual(content);

  // It has no photo's content now.
  await offline(b).check();
  await expect(syncBadge(b)).toContainText('Offline');
  await follow(b, 'Bearings, says B');
  await expect(
    b.getByRole('button', { name: 'icon-192.png is not on this device yet.' }),
  ).toBeVisible();
  await offline(b).uncheck();
  await expect(b.getByRole('img', { name: 'icon-192.png' })).toHaveJSProperty('naturalWidth', 192);

  // Its sequence has started again, and still no number is given twice.
  await addOrder(b, 'After the reset');
  expect(new Set((await contentOf(b)).workOrder.map(({ number }: any) => number)).size).toBe(9);
});

test('two offline devices that each book a part end with the right stock', async ({
  host,
  profiles: [first, second],
  startHub,
}) => {
  test.slow();
  await startHub();
  const stockIn = async (page: Page) =>
    (await contentOf(page)).part.find(({ sku }: any) => sku === 'OIL-46')?.stock;
  const a = await first.visit(`${host.url}?device=a`);
  await follow(a, 'Grease the motor bearings');
  // The service that the other device closes takes three cans too, so both write the same stock.
  await a.locator('field-app').evaluate(async ({ db }: any) => {
    const { id: orderId } = await db.find('workOrder', {
      where: { title: 'Grease the motor bearings' },
    });
    const { id: partId } = await db.find('part', { where: { sku: 'OIL-46' } });
    await db.create('usage', { orderId, partId, quantity: 3 });
  });
  const b = await second.visit(`${host.url}?device=b`);
  await follow(b, 'Service after 2,000 hours');
  await expect(async () => expect(await contentOf(b)).toEqual(await contentOf(a))).toPass();

  for (const page of [a, b]) {
    await offline(page).check();
    await expect(syncBadge(page)).toContainText('Offline');
    await press(page, 'Close order');
    await expect.poll(() => stockIn(page)).toBe(7);
  }
  await offline(a).uncheck();
  await expect(syncBadge(a)).toContainText('Sync: Synced');
  await offline(b).uncheck();
  for (const page of [a, b]) await expect.poll(() => stockIn(page)).toBe(4);

  await expect(syncBadge(b)).toContainText('Sync: 1 ran again');
  await syncBadge(b).press('Enter');
  await b.getByRole('button', { name: 'Close #' }).press('Enter');
  await expect(b.getByRole('group', { name: 'At first' })).toContainText(/10 →\s+7/);
  await expect(b.getByRole('group', { name: 'Now' })).toContainText(/7 →\s+4/);
});
