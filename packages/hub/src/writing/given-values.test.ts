import { expect, test } from 'vitest';
import { JOBS, schema } from '../../../engine/testing/boundary-app.js';
import { reactiveLibraries } from '../../../engine/testing/reactive-libraries.js';
import { svelteClasses } from '../../../engine/testing/svelte-classes.js';
import { openHub } from '../../testing/open-hub.js';

test("the hub's transactions read instances and proxies, and report what they stored", async () => {
  const { svelte, wrappers } = reactiveLibraries(svelteClasses);
  const { hub, scope } = await openHub({ schema });
  const about = { scope, user: 'office' };
  await hub.transaction(about, async (tx) => {
    const row = { ...JOBS[0]! };
    await Promise.all(JOBS.map((job) => tx.create('job', Object.assign(row, job))));
    expect(await tx.list('job', { where: new svelte.Filter('b') })).toMatchObject([{ id: 2 }]);
    expect((await tx.update('job', 1, new svelte.Filter('new'))).title).toBe('new');
    await expect(tx.list('job', { where: new Map() as never })).rejects.toThrow('Map');

    await tx.create('link', { id: 1, kind: 'plain' });
    await expect(tx.create('link', { id: 2, kind: 'throws' })).rejects.toThrow('no such link');
    await expect(tx.update('link', 1, { kind: 'throws' })).rejects.toThrow('no such link');
  });
  for (const wrap of Object.values(wrappers)) {
    const links = await wrap(hub).transaction(wrap({ ...about }), (tx) => wrap(tx).list('link'));
    expect(links).toEqual([{ id: 1, kind: 'plain', target: 'fine' }]);
  }
});
