import { expect, test } from '@playwright/test';
import { storeContract } from '../../packages/engine/testing/store-contract.js';
import { startFirefox, startWebKit } from './drivers.js';

const connect = async () => (db = await hf.open()).status.getSnapshot().role;

for (const [name, start] of Object.entries({
  'Firefox ESR': startFirefox,
  WebKitGTK: startWebKit,
})) {
  test(`in ${name}, two tabs share a database through a takeover and a reload`, async () => {
    const browser = await start();
    try {
      console.log(`${name} ${browser.version}`);
      const first = await browser.open(process.env.SITE_URL!);
      const second = await browser.open(process.env.SITE_URL!);
      const contract = await first.run(() => hf.runStoreContract().then(JSON.stringify));
      expect(contract).toBe(
        JSON.stringify(Object.values(storeContract).map(({ expected }) => expected)),
      );

      expect([await first.run(connect), await second.run(connect)]).toEqual(['leader', 'follower']);
      await second.run(() => void (kept = hf.until(db.live('counter'), (rows) => rows.length)));
      await first.run(() => db.call.increment('n'));
      expect(await second.run(() => kept)).toEqual([{ id: 'n', value: 1 }]);
      await second.run(() => db.create('note', { text: 'Größe 𝄞', photo: new Blob(['pixels']) }));

      await second.run(() => hf.start((it) => it.call.gated('n')));
      await first.close();
      await second.run(() => db.create('counter', { id: 'gate' }));
      expect(await second.run(() => pending)).toEqual({ value: 2 });

      await second.reload();
      expect(await second.run(connect)).toBe('leader');
      const found = await second.run(async () => {
        const { text, photo } = (await db.findFirst('note'))!;
        return [
          (await db.get('counter', 'n')).value,
          text,
          await (await db.readFile(photo!)).text(),
        ];
      });
      expect(found).toEqual([2, 'Größe 𝄞', 'pixels']);
    } finally {
      await browser.quit();
    }
  });
}
