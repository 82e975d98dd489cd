import { describe, expect, test } from 'vitest';
import { job, part, photo, task } from '../../testing/depot.js';
import { openDepot } from '../../testing/open-hub.js';
import { query } from '../../testing/test-database.js';
import { create, remove, set, type WireDevice } from '../../testing/wire-device.js';

/** Commits a job for each title, and gives the cursor after each, from 0. */
async function fill(device: WireDevice, titles: readonly string[]) {
  const outcomes = await device.push(
    ...titles.map((title, at) => device.transaction([create('job', job(`j${at}`, title))])),
  );
  return [{ seq: 0 }, ...outcomes];
}
const large = 'é'.repeat(600);

describe('pull', () => {
  test('pages are bounded by count and by bytes, and have at least one commit', async () => {
    const { ann } = await openDepot({ limits: { pageItems: 3, pageBytes: 1000 } });
    const cursors = await fill(ann, ['a', 'b', 'c', 'd', large, 'f']);
    const pages = [];
    for (const at of [0, 3, 4, 5, 6]) {
      const { commits, more } = await ann.post('pull', { after: cursors[at] });
      pages.push([commits.map((it: { seq: number }) => it.seq), more]);
    }
    expect(pages).toEqual([
      [[1, 2, 3], true],
      [[4], true],
      [[5], true],
      [[6], false],
      [[], false],
    ]);
  });

  test('goes on from the floor up to the head, and only with the right id', async () => {
    const { hub, scope, ann } = await openDepot();
    const cursors = await fill(ann, ['a', 'b', 'c', 'd']);
    const isGone = async (after: object) => (await ann.post('pull', { after })).gone === true;
    expect(await hub.prune({ days: 1, scope })).toEqual({ commits: 0, files: 0 });
    expect(await hub.prune({ days: 0, keep: 2, scope })).toEqual({ commits: 2, files: 0 });
    expect(await Promise.all(cursors.map(isGone))).toEqual([true, true, false, false, false]);
    for (const wrong of [
      { ...cursors[4], seq: 5 },
      { ...cursors[4], seq: 3 },
      { ...cursors[3], seq: 4 },
      { seq: 3 },
    ]) {
      expect(await isGone(wrong)).toBe(true);
    }
    await hub.prune({ days: 0 });
    expect(await Promise.all(cursors.map(isGone))).toEqual([true, true, true, true, false]);
  });
});

describe('snapshot', () => {
  test.for([1, 2, 5, 100])('has each record once, in pages of %i', async (pageItems) => {
    const { ann } = await openDepot({ limits: { pageItems } });
    const shift = (day: string, hour: number) =>
      create('shift', { day, hour }, JSON.stringify([day, hour]));
    const records = [
      create('pump', { $type: 'pump', id: 'p', name: 'A', flow: 1 }),
      ...['', 'B', 'a', 'é'].map((id) => create('job', job(id))),
      ...[shift('0000-01-01', 9), shift('2026-01-01', 9), shift('2026-01-01', 10)],
    ];
    await ann.commit(records.toReversed());
    const head = ann.cursor;
    const pages = await ann.pages();
    expect(pages.flat()).toEqual(records);
    expect(pages).toHaveLength(Math.ceil(records.length / pageItems));
    expect(ann.cursor).toEqual(head);
  });

  test('pages are bounded by bytes, and have at least one record', async () => {
    const { ann } = await openDepot({ limits: { pageBytes: 1000 } });
    await fill(ann, ['a', 'b', large, large, 'e']);
    const keys = (await ann.pages()).map((page) => page.map(({ key }) => key).join());
    expect(keys).toEqual(['j0,j1', 'j2', 'j3', 'j4']);
  });
});

test('pruning drops only the files that no record has had for the retention time', async () => {
  const { hub, db, scope, ann } = await openDepot();
  const ids = ['kept', 'dropped', 'unused', 'resent'];
  const left = async () => {
    const answers = await Promise.all(ids.map((id) => ann.request(`files/${id}`)));
    return ids.filter((_, at) => answers[at]!.ok);
  };
  for (const id of ids) await ann.upload(id, 'abc');
  await ann.commit([
    create('photo', photo('a', 'kept', 3)),
    create('photo', photo('b', 'dropped', 3)),
  ]);
  expect((await hub.prune({ days: 0, scope })).files).toBe(0);
  await query(db, `UPDATE holdfast_files SET used = now() - interval '9 days'`);
  await ann.commit([remove('photo', photo('b', 'dropped', 3))]);
  await ann.upload('resent', 'abc');
  await hub.prune({ days: 7, scope });
  expect(await left()).toEqual(['kept', 'dropped', 'resent']);
  await hub.prune({ days: 0, fileDays: 0, scope });
  expect(await left()).toEqual(['kept']);
});

test('scopes share no record, key, receipt, trace, file or log', async () => {
  const { hub, scope, ann, device } = await openDepot();
  const eve = device('eve', `${scope}' OR ''='`);
  await ann.upload('f', 'hers');
  const first = ann.transaction([
    create('job', job('j')),
    create('task', task('t', 'j')),
    create('part', part('p', 'A')),
  ]);
  await ann.push(first);
  const { feed } = await ann.post('snapshot', {});

  expect(await eve.records()).toEqual([]);
  expect(await eve.pull()).toEqual([]);
  expect((await eve.request('files/f')).status).toBe(404);
  expect(await eve.post('snapshot', { feed })).toMatchObject({
    status: 409,
    error: { code: 'SYNC_MISMATCH' },
  });
  expect((await eve.send([create('task', task('u', 'j'))])).refusal!.code).toBe('REFERENCE');
  const own = [create('job', job('j', 'Own')), create('part', part('q', 'A'))];
  expect(await eve.commit(own, { id: first.id })).toEqual(own);
  const { clashes } = await eve.send([set('part', 'p', { stock: 0 }, { stock: 5 })], { since: 0 });
  expect(clashes).toEqual([
    { kind: 'deleted', table: 'part', key: 'p', field: 'stock', base: 0, mine: 5 },
  ]);
  const rename = set('job', 'j', { title: 'Own' }, { title: 'Hers' });
  expect(await eve.commit([rename, remove('job', job('j', 'Hers'))])).toHaveLength(2);
  await eve.upload('f', 'other');
  await hub.prune({ days: 0, fileDays: 0, scope: eve.who.scope });

  expect(await ann.pull()).toMatchObject([{ edits: first.edits }]);
  expect(await ann.records()).toEqual([job('j'), part('p', 'A'), task('t', 'j')]);
  expect(await (await ann.request('files/f')).text()).toBe('hers');
});

describe('server code', () => {
  const office = (scope: string) => ({ scope, user: 'office' });

  test('writes one commit, with defaults and cascades, that devices collide with', async () => {
    const { hub, scope, ann } = await openDepot();
    await ann.commit([
      create('job', job('j')),
      create('task', task('t', 'j')),
      create('job', job('k')),
    ]);
    await ann.commit([create('invoice', { id: 'i', jobId: 'k', number: 140 })]);
    const invoice = await hub.transaction(
      { ...office(scope), description: 'Billing' },
      async (tx) => {
        await tx.delete('job', 'j');
        expect(await tx.update('job', 'k', { title: 'Billed', note: null })).toEqual(
          job('k', 'Billed'),
        );
        return tx.create('invoice', { jobId: 'k' });
      },
    );
    expect(invoice).toEqual({
      id: expect.stringMatching(/^[\da-f-]{36}$/),
      jobId: 'k',
      number: 141,
    });
    const { clashes } = await ann.send([set('job', 'k', { title: 'Pump' }, { title: 'Mine' })]);
    expect(clashes).toMatchObject([{ user: 'office' }]);
    const [commit, ...others] = await ann.pull();
    expect(others).toEqual([]);
    expect(commit).toMatchObject({ user: 'office', description: 'Billing' });
    expect(commit!.edits).toEqual([
      remove('task', task('t', 'j')),
      remove('job', job('j')),
      set('job', 'k', { title: 'Pump' }, { title: 'Billed' }),
      create('invoice', invoice),
    ]);
  });

  test('reads its own writes, compares as the engine does, and tells subtypes apart', async () => {
    const { hub, scope } = await openDepot();
    await hub.transaction(office(scope), async (tx) => {
      await Promise.all(
        ['b', 'a'].map((id) => tx.create('job', { id, title: id, note: id === 'a' ? 'x' : null })),
      );
      await tx.create('part', { sku: 'Straße', stock: 0 });
      await tx.create('asset', { id: 'a', name: 'A' });
      const pump = await tx.create('pump', { name: 'A', flow: 2 });
      await tx.create('shift', { day: '2026-01-01', hour: 8 });
      expect(await tx.list('job', { limit: 1 })).toMatchObject([{ id: 'a' }]);
      expect(await tx.list('job', { where: { note: null } })).toMatchObject([{ id: 'b' }]);
      expect(await tx.list('part', { where: { sku: 'STRASSE' } })).toMatchObject([
        { soldOut: true },
      ]);
      expect(await tx.list('pump', { where: { name: 'A' } })).toEqual([pump]);
      expect(await tx.list('asset')).toHaveLength(2);
      expect((await tx.get('shift', { day: '2026-01-01', hour: 8 })).hour).toBe(8);
      await expect(tx.get('pump', 'a')).rejects.toMatchObject({ code: 'NOT_FOUND' });
      await expect(tx.delete('pump', 'a')).rejects.toMatchObject({ code: 'NOT_FOUND' });
      await expect(tx.update('job', 'a', { id: 'c' })).rejects.toMatchObject({ field: 'id' });
      // @ts-expect-error: a title is mandatory
      await expect(tx.create('job', {})).rejects.toMatchObject({ field: 'title' });
      // @ts-expect-error: there is no such column
      await expect(tx.list('job', { where: { titel: 'a' } })).rejects.toMatchObject({
        code: 'UNKNOWN_COLUMN',
      });
    });
  });

  test('stores and reads files', async () => {
    const { hub, scope, ann } = await openDepot();
    const { image } = await hub.transaction(office(scope), (tx) =>
      tx.create('photo', { image: new File(['abc'], 'a.png', { type: 'image/png' }) }),
    );
    expect(await (await ann.request(`files/${image.id}`)).text()).toBe('abc');
    const blob = await hub.transaction(office(scope), (tx) => tx.readFile(image));
    expect([await blob.text(), blob.type]).toEqual(['abc', 'image/png']);
    expect(await ann.pull()).toHaveLength(1);
  });

  test('a failed call changes nothing, and a failed body stores nothing', async () => {
    const { hub, scope, ann } = await openDepot();
    await hub.transaction(office(scope), async (tx) => {
      await tx.create('job', job('j'));
      await tx.create('task', { id: 't', jobId: 'j' });
      await tx.create('invoice', { id: 'i', jobId: 'j' });
      await expect(tx.delete('job', 'j')).rejects.toMatchObject({ code: 'REFERENCE' });
    });
    const failing = hub.transaction(office(scope), async (tx) => {
      await tx.delete('task', 't');
      await tx.list('task');
      throw new Error('No');
    });
    await expect(failing).rejects.toThrow('No');
    expect(await ann.records()).toEqual([
      { id: 'i', jobId: 'j', number: 100 },
      job('j'),
      task('t', 'j'),
    ]);
  });

  test('a handle cannot outlast its body, and a nested transaction does not hang', async () => {
    const { hub, scope, ann } = await openDepot({ lockTimeout: 300 });
    const leaked = await hub.transaction(office(scope), async (tx) => tx);
    await expect(leaked.list('job')).rejects.toMatchObject({ code: 'BLOCK_ENDED' });
    const forgetful = hub.transaction(office(scope), async (tx) => void tx.create('tag', {}));
    await expect(forgetful).rejects.toMatchObject({ code: 'MISSING_AWAIT' });
    const nested = hub.transaction(office(scope), () =>
      hub.transaction(office(scope), async () => {}),
    );
    await expect(nested).rejects.toMatchObject({ code: 'LOCK_TIMEOUT' });
    expect(await ann.records()).toEqual([]);
  });
});
