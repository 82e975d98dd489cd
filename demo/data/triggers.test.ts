import { expect, test } from 'vitest';
import { openSample } from './testing/open-sample.js';

async function setUp() {
  const db = await openSample();
  const asset = async (tag: string) => (await db.find('asset', { where: { tag } }))!;
  const move = async (tag: string, under: string) =>
    db.update('asset', (await asset(tag)).id, { parentId: (await asset(under)).id });
  return { db, asset, move };
}

test.each([
  ['itself', 'PS-1'],
  ['a part of one of its parts', 'M-101'],
  ['an asset at another site', 'B-201'],
])('an asset cannot be part of %s', async (_, under) => {
  const { move } = await setUp();
  await expect(move('PS-1', under)).rejects.toMatchObject({
    code: 'VALIDATION',
    field: 'parentId',
  });
});

test('an asset cannot leave its parts behind at another site', async () => {
  const { db, asset } = await setUp();
  const { siteId } = await asset('B-201');
  await expect(db.update('asset', (await asset('PS-1')).id, { siteId })).rejects.toThrow(
    'same site',
  );
  expect(await db.update('asset', (await asset('F-110')).id, { siteId })).toMatchObject({ siteId });
});

test('of two moves at once that make a cycle together, one is refused', async () => {
  const { move } = await setUp();
  const outcomes = await Promise.allSettled([move('PS-1', 'F-110'), move('F-110', 'PS-1')]);
  expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
});
