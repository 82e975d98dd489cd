import { storeContract } from '../../packages/engine/testing/store-contract.js';
import { connectIn, expect, roleOf, test } from './browser-test.js';

test('the IndexedDB store keeps the contract of a store', async ({ blankTab }) => {
  const page = await blankTab();
  expect(await page.run(() => hf.runStoreContract().then(JSON.stringify))).toBe(
    JSON.stringify(Object.values(storeContract).map(({ expected }) => expected)),
  );
});

test('two tabs share a database through a takeover and a reload', async ({ tab }) => {
  const [first, second] = [await tab(), await tab()];
  expect([await roleOf(first), await roleOf(second)]).toEqual(['leader', 'follower']);
  expect(await first.run(() => db.status.getSnapshot().lacks === undefined)).toBe(true);
  await second.run(() => void (kept = hf.until(db.live('counter'), (rows) => rows.length)));
  await first.run(() => db.call.increment('n'));
  expect(await second.run(() => kept)).toEqual([{ id: 'n', value: 1 }]);
  await second.run(() => db.create('note', { text: 'Größe 𝄞', photo: new Blob(['pixels']) }));

  await second.run(() => hf.start((it) => it.call.gated('n')));
  await first.close();
  await second.run(() => db.create('counter', { id: 'gate' }));
  expect(await second.run(() => pending)).toEqual({ value: 2 });

  await second.reload();
  expect(await roleOf(await connectIn(second))).toBe('leader');
  const found = await second.run(async () => {
    const { text, photo } = (await db.findFirst('note'))!;
    return [(await db.get('counter', 'n')).value, text, await (await db.readFile(photo!)).text()];
  });
  expect(found).toEqual([2, 'Größe 𝄞', 'pixels']);
});

test("a wait on WebAssembly's shared memory times out, as a hidden tab needs", async ({
  blankTab,
}) => {
  const page = await blankTab();
  const outcome = await page.run(() => {
    const { buffer } = new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true });
    return Atomics.waitAsync(new Int32Array(buffer as never), 0, 0, 10).value;
  });
  expect(outcome).toBe('timed-out');
});
