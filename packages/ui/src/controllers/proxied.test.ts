import { expect, test } from 'vitest';
import { reactive } from 'vue';
import { defineApp, defineSchema, t, table } from 'holdfast';
import { memoryStore, openEngine } from 'holdfast/engine';
import { CallController } from './call-controller.js';
import { DraftController } from './draft-controller.js';
import { LiveController } from './live-controller.js';

test('the controllers work behind a reactive proxy', async () => {
  const schema = defineSchema({ version: 1, tables: { job: table({ title: t.text() }) } });
  const db = await openEngine(defineApp({ schema }), { store: memoryStore() });
  let updated = () => {};
  const update = () => new Promise<void>((resolve) => (updated = resolve));
  const host = {
    addController() {},
    removeController() {},
    requestUpdate: () => updated(),
    updateComplete: Promise.resolve(true),
  };

  const call = reactive(new CallController(host, () => db.create('job', { title: 'a' })));
  const { id } = (await call.run())!;

  const draft = reactive(new DraftController(host, () => ({ db, table: 'job', id })));
  draft.hostUpdate();
  await update();
  draft.set({ title: 'b' });
  await draft.save();

  const live = reactive(new LiveController(host, () => db.live('job')));
  live.hostConnected();
  live.hostUpdate();
  await update();
  expect(live.value).toEqual([{ id, title: 'b' }]);
  await db.close();
});
