import { expect, test } from 'vitest';
import { defineApp } from '../../../engine/src/index.js';
import { schema, take, twoVans } from '../../testing/stock-app.js';
import { current } from '../../testing/synced-device.js';

const open = { where: { done: false } };
const app = defineApp({
  schema,
  procedures: {
    take,
    async makePhoto(b) {
      await b.create('note', { id: 'photo', text: '', photo: new Blob([`${await take(b)} left`]) });
    },
    async readPhoto(b) {
      const { photo } = await b.get('note', 'photo');
      await b.create('note', { id: 'copy', text: await (await b.readFile(photo!)).text() });
    },
    async label(b, loop: 'forEach' | 'for', by: 'once' | 'prompt') {
      const label = async (block: typeof b, id: string) => {
        const title =
          by === 'once' ? await block.once(() => `for ${id}`) : await block.prompt('Title?');
        await block.update('job', id, { title: title as string });
      };
      if (loop === 'forEach') await b.forEach('job', open, (line, { id }) => label(line, id));
      else for (const { id } of await b.list('job', open)) await label(b, id);
    },
  },
});

test.each([
  ['forEach', 'once', 'for j1', 0],
  ['forEach', 'prompt', 'for j1', 0],
  ['for', 'once', 'Pump', 1],
  ['for', 'prompt', 'Pump', 1],
] as const)(
  'in a %s loop, a result of %s never goes to another record',
  async (loop, by, title, held) => {
    const { ann, bob, syncAll } = await twoVans(app);
    await ann.db.update('job', 'j0', { done: true });
    const answers = ['for j0', 'for j1'];
    await bob.db.with({ onPrompt: () => answers.shift() }).call.label(loop, by);
    await syncAll();
    expect((await ann.db.list('job')).map((job) => job.title)).toEqual(['Pump', title]);
    expect(await bob.held()).toHaveLength(held);
  },
);

test('a second run reads a file that is only at the hub, and no lock waits for the download', async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  await bob.db.create('note', { id: 'photo', text: '', photo: new Blob(['old']) });
  await syncAll();
  await ann.db.update('note', 'photo', { photo: new Blob(['new']) });
  await bob.db.call.readPhoto();
  bob.network.send = async (request) => {
    if (request.method === 'GET')
      await bob.db.create('job', { id: 'meanwhile', title: '' }, { wait: 0 });
    return bob.network.deliver(request);
  };
  await syncAll();
  expect((await ann.db.get('note', 'copy')).text).toBe('new');
  expect(await bob.db.count('job', { where: { id: 'meanwhile' } })).toBe(1);
});

test('later work reaches the file of a first run and that of a second', async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  await ann.db.call.take();
  await bob.db.call.take();
  await bob.db.call.makePhoto();
  await bob.db.call.readPhoto();
  const { photo } = await bob.db.get('note', 'photo');
  await bob.db.create('note', { id: 'shared', text: '', photo });
  await syncAll();
  expect(await bob.held()).toEqual([]);
  expect((await ann.db.get('note', 'copy')).text).toBe('7 left');
  const shared = await ann.db.readFile((await ann.db.get('note', 'shared')).photo!);
  expect(await shared.text()).toBe('8 left');
});

test("a page's transaction that was refused can be sent again while its reads hold", async () => {
  let isAllowed = true;
  const { bob, syncAll, stocks } = await twoVans(app, { hub: { authorize: () => isAllowed } });
  isAllowed = false;
  await bob.db.transaction((tx) => take(tx as never));
  await syncAll();
  isAllowed = true;
  await bob.sync.resolve((await bob.held())[0]!.id);
  await syncAll();
  expect([await stocks(), await bob.held()]).toEqual([[9, 9, 9], []]);
});

test('a notice goes when its call is held after all', async () => {
  const { ann, bob, syncAll } = await twoVans(app, {
    hub: { authorize: (_, { user }) => user !== 'bob' },
  });
  for (const { db } of [ann, bob]) await db.call.take();
  await syncAll();
  expect(await bob.held()).toMatchObject([{ problem: { code: 'FORBIDDEN' } }]);
  expect(await current(bob.sync.reruns)).toEqual([]);
});
