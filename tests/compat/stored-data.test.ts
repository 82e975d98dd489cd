import { describe, expect, test } from 'vitest';
import { main, releases } from './builds.js';
import * as story from './program/story.js';
import {
  expectThirdPart,
  expectWhole,
  open,
  PASSPHRASE,
  secrets,
  valuesIn,
  writeStore,
} from './stores.js';

describe.each(releases)('what release $name stored', ({ old }) => {
  describe.each(secrets)('$kind', ({ passphrase }) => {
    test('a store opens whole, takes more commits, and opens again', async () => {
      const { store, contents } = await writeStore(old, passphrase);
      const first = await open(main, store, passphrase);
      await expectWhole(main, first, contents);
      await first.close();

      const second = await open(main, store, passphrase);
      await expectWhole(main, second, contents);
      await story.writeThirdPart(second);
      await second.close();

      const third = await open(main, store, passphrase);
      await expectThirdPart(main, third);
      expect((await third.history()).slice(6)).toMatchObject(contents.history);
      expect(await third.nextValue('ticket')).toBe(110);
    });

    test('a backup restores whole, takes more commits, and opens again', async () => {
      const { backup, contents } = await writeStore(old, passphrase);
      const store = main.memoryStore();
      const db = await open(main, store);
      await main.restore(db, backup, { passphrase });
      await expectWhole(main, db, contents);
      await story.writeThirdPart(db);
      await db.close();
      await expectThirdPart(main, await open(main, store));
    });

    test('a backup restores over the store that it was made of', async () => {
      const { store, backup, contents } = await writeStore(old, passphrase);
      const db = await open(main, store, passphrase);
      await story.writeThirdPart(db);
      await main.restore(db, backup);
      await db.close();
      const later = await open(main, store, passphrase);
      expect(await story.allTables(later)).toEqual(contents.tables);
    });
  });

  test('a store that never had a checkpoint opens from its journal', async () => {
    const store = old.memoryStore();
    const db = await open(old, store);
    const job = await db.create('job', { title: 'Pump 4' });
    await db.close();
    expect(await store.keys('history:')).toEqual([]);

    const later = await open(main, store);
    expect(await later.list('job', { search: 'pump' })).toEqual([job]);
    expect(await later.create('job', { title: 'Next' })).toMatchObject({ id: job.id + 1 });
  });

  test('a commit in its history can be reverted', async () => {
    const { store, contents } = await writeStore(old);
    const db = await open(main, store);
    await db.revert(contents.history.find(({ origin }) => origin.name === 'revise')!.seq);
    expect(await db.get('pump', 2)).toMatchObject({ flow: 2.5 });
    expect([await db.count('reading'), await db.count('jobAsset')]).toEqual([800, 2]);
  });

  test('a wrong passphrase changes nothing, and the right one can be changed', async () => {
    const { store, contents } = await writeStore(old, PASSPHRASE);
    const before = await valuesIn(store);
    await expect(open(main, store, 'wrong')).rejects.toMatchObject({ code: 'WRONG_KEY' });
    expect(await valuesIn(store)).toEqual(before);

    const db = await open(main, store, PASSPHRASE);
    await db.changePassphrase(PASSPHRASE, 'another');
    await db.close();
    await expectWhole(main, await open(main, store, 'another'), contents);
  });

  test('a store under a CryptoKey opens with that key', async () => {
    const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, [
      'encrypt',
      'decrypt',
    ]);
    const store = old.memoryStore();
    const db = await old.openEngine(old.app, { store, key });
    const job = await db.create('job', { title: 'Pump 4' });
    await db.close();

    const later = await main.openEngine(main.app, { store, key });
    expect(await later.list('job')).toEqual([job]);
    await later.close();
  });

  test('an encrypted configuration file loads', async () => {
    const xml = `<node type="client">
      <site><hub host="größe.example" url="https://\${site:hub:host}/" port="8443"/></site>
    </node>`;
    const content = await old.encryptConfig({ name: 'site.xml', content: xml }, PASSPHRASE);
    const file = { name: 'site.enc', content };
    const config = await main.loadConfig({ type: 'client', file, passphrase: PASSPHRASE });
    expect([config.string('site:hub:url'), config.number('site:hub:port')]).toEqual([
      'https://größe.example/',
      8443,
    ]);
    expect(await main.decryptConfig(file, PASSPHRASE)).toEqual(
      await old.decryptConfig(file, PASSPHRASE),
    );
  });
});
