import { expect, test } from 'vitest';
import { contentsOf } from '../../../engine/testing/watched-store.js';
import { twoDevices } from '../../testing/two-devices.js';

test('eraseDeleted keeps unsent work, and erases what that held once the hub has it', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  const holdsSecret = async () =>
    Buffer.concat([...(await contentsOf(ann.store)).values()]).includes('Secret');
  await ann.db.update('job', 'j', { title: 'Secret' });
  await ann.db.update('job', 'j', { title: 'Valve' });
  await ann.db.eraseDeleted();
  expect(await holdsSecret()).toBe(true);

  await syncAll();
  expect((await bob.db.get('job', 'j')).title).toBe('Valve');
  await ann.db.eraseDeleted();
  expect(await holdsSecret()).toBe(false);
});
