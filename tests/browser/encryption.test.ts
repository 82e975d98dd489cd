import type { Page } from '@playwright/test';
import { counterIn, expect, roleOf, test } from '../support/test.js';

const MARKER = 'Marker-Secret';

/** The kinds of IndexedDB value that there are, and those that show the marker. */
function rawValues(page: Page, name: string) {
  return page.evaluate(
    async ([database, marker]) => {
      const result = (request: IDBRequest) =>
        new Promise<any>((resolve) => (request.onsuccess = () => resolve(request.result)));
      const raw: IDBDatabase = await result(indexedDB.open(`holdfast:${database}`));
      const store = raw.transaction('values').objectStore('values');
      const [keys, values] = await Promise.all([
        result(store.getAllKeys()),
        result(store.getAll()),
      ]);
      const kinds = (list: string[]) => [...new Set(list.map((key) => key.split(':')[0]))];
      const showing = keys.filter((_: string, at: number) =>
        new TextDecoder('latin1').decode(values[at]).includes(marker!),
      );
      return { kinds: kinds(keys), showing: kinds(showing) };
    },
    [name, MARKER],
  );
}

test('IndexedDB shows no text of an encrypted database, where it shows that of a plain one', async ({
  tab,
}) => {
  for (const passphrase of [undefined, 'correct horse']) {
    const name = passphrase ? 'locked' : 'plain';
    const page = await tab({ name, passphrase });
    await page.evaluate(async (text) => {
      await db.create('note', { text, photo: new Blob([text]) });
      // A restore is stored as a checkpoint with the history.
      await hf.restore(db, await hf.backup(db));
      await db.create('note', { text });
    }, MARKER);
    const { kinds, showing } = await rawValues(page, name);
    expect(kinds).toEqual(expect.arrayContaining(['chunk', 'file', 'history', 'log']));
    expect(showing).toEqual(passphrase ? [] : ['chunk', 'file', 'history', 'log']);
  }
});

test('a tab without the key is refused, and hears no data from the leader', async ({
  tab,
  blankTab,
}) => {
  const leader = await tab({ passphrase: 'correct horse' });
  const outsider = await blankTab();
  for (const passphrase of [undefined, 'battery staple']) {
    expect(
      await outsider.evaluate((it) => hf.outcomeOf(hf.open({ passphrase: it })), passphrase),
    ).toMatchObject({ code: 'WRONG_KEY' });
  }

  // It listens on the shared channel, and on the one that each link would have without encryption.
  await outsider.evaluate(() => {
    kept = { heard: [], channels: [] };
    const listen = (...name: string[]) => {
      const channel = new BroadcastChannel(JSON.stringify(['holdfast', 'test', ...name]));
      kept.channels.push(channel);
      channel.onmessage = ({ data: { line: data } }) => {
        kept.heard.push(data);
        if (data.type === 'join') listen('channel', data.link);
      };
    };
    listen();
  });
  const follower = await tab({ passphrase: 'correct horse' });
  await follower.evaluate((text) => db.create('note', { text }), MARKER);
  expect(await leader.evaluate(() => db.count('note'))).toBe(1);
  const heard = await outsider.evaluate(() =>
    kept.heard.map((it: any) => it.type ?? JSON.stringify(it)),
  );
  expect(new Set(heard)).toEqual(new Set(['ping', 'leading', 'join']));
});

test('after the passphrase changes, open tabs work on and take over, and new ones need the new one', async ({
  tab,
  blankTab,
}) => {
  const [leader, follower] = [await tab({ passphrase: 'old' }), await tab({ passphrase: 'old' })];
  await follower.evaluate(() => db.changePassphrase('old', 'new'));
  const late = await blankTab();
  expect(await late.evaluate(() => hf.outcomeOf(hf.open({ passphrase: 'old' })))).toMatchObject({
    code: 'WRONG_KEY',
  });
  const fresh = await tab({ passphrase: 'new' });

  await leader.close();
  expect(await follower.evaluate(() => db.call.increment('n'))).toBe(1);
  expect([await roleOf(follower), await counterIn(fresh, 'n')]).toEqual(['leader', 1]);
});

test('a CryptoKey serves in place of a passphrase', async ({ blankTab }) => {
  const counted = await (
    await blankTab()
  ).evaluate(async () => {
    const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, [
      'encrypt',
      'decrypt',
    ]);
    const [first, second] = [await hf.open({ key }), await hf.open({ key })];
    await second.call.increment('n');
    await first.close();
    return second.call.increment('n');
  });
  expect(counted).toBe(2);
});
