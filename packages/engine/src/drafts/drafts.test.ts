import { expect, test, vi } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { openOrders } from '../../testing/orders.js';
import { HistoryIndex } from '../collisions/history.js';
import type { Collision } from '../index.js';

const collisionsOf = async (call: Promise<unknown>) => {
  const error = await failureOf(call);
  expect(error.code).toBe('COLLISION');
  return error.collisions as Collision[];
};

test('changes to different fields merge, and so does the same change', async () => {
  const { db, other } = await openOrders();
  const draft = await db.draft('order', 1);
  draft.set({ title: 'mine', hours: 3 });
  await other.update('order', 1, { note: 'theirs', hours: 3 });
  expect(await draft.save()).toMatchObject({ title: 'mine', note: 'theirs', hours: 3 });
  expect([draft.dirty, draft.base.note]).toEqual([false, 'theirs']);
});

test('a draft holds no lock, and a field that is set back is no change', async () => {
  const { db, other } = await openOrders();
  const draft = await db.draft('order', 1);
  draft.set({ title: 'mine' });
  draft.set({ title: 'Pump' });
  await other.update('order', 1, { title: 'theirs' }, { wait: 0 });
  expect(draft.dirty).toBe(false);
  expect((await draft.save())!.title).toBe('theirs');
});

test('the same field set to another value collides, says who and when, and stores nothing', async () => {
  const { db, other } = await openOrders();
  const draft = await db.draft('order', 1);
  const [mine, theirs] = [new Date(1), new Date(2)];
  draft.set({ due: mine, title: 'would merge' });
  await other.update('order', 1, { due: theirs });
  await db.update('order', 1, { note: 'a later change to another field' });
  expect(await collisionsOf(draft.save())).toEqual([
    {
      kind: 'field',
      table: 'order',
      id: 1,
      field: 'due',
      base: null,
      mine,
      theirs,
      user: 'other',
      time: expect.any(Date),
    },
  ]);
  expect((await db.get('order', 1)).title).toBe('Pump');
});

test('each collision is resolved for mine, theirs or a third value, and none is stored before all are', async () => {
  const { db, other } = await openOrders();
  const draft = await db.draft('order', 1);
  draft.set({ title: 'mine', note: 'mine', hours: 1 });
  await other.update('order', 1, { title: 'theirs', note: 'theirs', hours: 2 });
  const [title, note, hours] = await collisionsOf(draft.save());
  draft.resolve(title!, 'mine');
  draft.resolve(note!, 'theirs');
  expect(await collisionsOf(draft.save())).toMatchObject([{ field: 'hours' }]);
  draft.resolve(hours!, { value: 3 });
  expect(await draft.save()).toMatchObject({ title: 'mine', note: 'theirs', hours: 3 });
});

test('a choice does not cover a change that came after it', async () => {
  const { db, other } = await openOrders();
  const draft = await db.draft('order', 1);
  draft.set({ title: 'mine' });
  await other.update('order', 1, { title: 'first' });
  draft.resolve((await collisionsOf(draft.save()))[0]!, 'mine');
  await other.update('order', 1, { title: 'second' });
  expect(await collisionsOf(draft.save())).toMatchObject([{ theirs: 'second' }]);
});

test('files collide like any field', async () => {
  const { db, other } = await openOrders();
  const draft = await db.draft('order', 1);
  draft.set({ photo: new File(['mine'], 'mine.jpg') });
  await other.update('order', 1, { photo: new File(['theirs'], 'theirs.jpg') });
  const [collision] = await collisionsOf(draft.save());
  expect(collision).toMatchObject({ mine: { name: 'mine.jpg' }, theirs: { name: 'theirs.jpg' } });
  draft.resolve(collision!, 'mine');
  expect(await (await db.readFile((await draft.save())!.photo!)).text()).toBe('mine');
});

test.each([
  ['mine', { title: 'mine', note: 'their last note' }],
  ['theirs', undefined],
] as const)(
  'a change to a record that they deleted collides, and %s decides',
  async (resolve, expected) => {
    const { db, other } = await openOrders();
    const draft = await db.draft('order', 1);
    draft.set({ title: 'mine' });
    await other.update('order', 1, { note: 'their last note' });
    await other.delete('order', 1);
    expect(await collisionsOf(draft.save())).toMatchObject([
      { kind: 'deleted', field: 'title', theirs: undefined, user: 'other' },
    ]);
    await draft.save({ resolve });
    expect(await db.find('order', { where: { id: 1 } })).toEqual(
      expected && expect.objectContaining(expected),
    );
  },
);

test('a reference collides when they deleted its target, and is an error when that never existed', async () => {
  const { db, other } = await openOrders();
  const draft = await db.draft('line', 1);
  draft.set({ orderId: 2 });
  await other.delete('order', 2);
  expect(await collisionsOf(draft.save())).toMatchObject([
    { kind: 'target', field: 'orderId', mine: 2, user: 'other' },
  ]);
  draft.set({ orderId: 404 });
  expect((await failureOf(draft.save())).code).toBe('REFERENCE');
});

test('a reference that they moved collides from either side of the relation', async () => {
  const { db, other } = await openOrders();
  const [fromChild, fromParent] = [await db.draft('line', 1), await db.draft('order', 2)];
  fromChild.set({ orderId: 2 });
  fromParent.link('lines', 1);
  const theirs = await other.draft('order', 3);
  theirs.link('lines', 1);
  await theirs.save();
  for (const draft of [fromChild, fromParent]) {
    expect(await collisionsOf(draft.save())).toMatchObject([
      { kind: 'field', table: 'line', id: 1, base: 1, mine: 2, theirs: 3 },
    ]);
  }
});

test('linking and unlinking a pair agree with the same, and collide with the opposite', async () => {
  const { db, other } = await openOrders();
  const tagsOf = async () =>
    (await db.get('order', 1, { include: { tags: true } })).tags.map(({ id }) => id);
  const edit = async (connection: typeof db, how: 'link' | 'unlink') => {
    const draft = await connection.draft('order', 1);
    draft[how]('tags', 'urgent');
    return draft;
  };
  const [alsoLinks, unlinks] = [await edit(db, 'link'), await edit(db, 'unlink')];
  await (await edit(other, 'link')).save();
  await alsoLinks.save();
  expect(await db.count('tagging')).toBe(1);
  expect(await collisionsOf(unlinks.save())).toMatchObject([
    { kind: 'pair', table: 'tagging', mine: false, theirs: true, user: 'other' },
  ]);

  const links = await edit(db, 'link');
  await (await edit(other, 'unlink')).save();
  expect(await collisionsOf(links.save())).toMatchObject([
    { kind: 'pair', base: true, mine: true, theirs: false },
  ]);
  await links.save({ resolve: 'mine' });
  expect(await tagsOf()).toEqual(['urgent']);
  links.unlink('tags', 'urgent');
  await links.save();
  expect(await tagsOf()).toEqual([]);
});

test.each(['tag', 'order'] as const)('a link collides when they deleted the %s', async (end) => {
  const { db, other } = await openOrders();
  const draft = await db.draft('order', 2);
  draft.link('tags', 'urgent');
  await other.delete(end, end === 'tag' ? 'urgent' : 2);
  expect(await collisionsOf(draft.save())).toMatchObject([
    { kind: 'target', field: `${end}Id`, user: 'other' },
  ]);
});

type Other = Awaited<ReturnType<typeof openOrders>>['other'];

test.each([
  [
    'changed it',
    (other: Other) => other.update('order', 1, { hours: 5 }),
    { kind: 'changed', table: 'order', field: 'hours', base: 0, theirs: 5 },
  ],
  [
    'changed a child',
    (other: Other) => other.update('line', 1, { qty: 5 }),
    { kind: 'changed', table: 'line', field: 'qty', base: 1, theirs: 5 },
  ],
  [
    'changed a grandchild',
    (other: Other) => other.update('remark', 1, { text: 'x' }),
    { kind: 'changed', table: 'remark' },
  ],
  [
    'added a child',
    (other: Other) => other.create('line', { id: 9, orderId: 1 }),
    { kind: 'referred', table: 'line', id: 9, theirs: 1 },
  ],
  [
    'linked it',
    (other: Other) => other.create('tagging', { orderId: 1, tagId: 'urgent' }),
    { kind: 'referred', table: 'tagging' },
  ],
])('a delete collides when they %s', async (_, theirs, expected) => {
  const { db, other } = await openOrders();
  const draft = await db.draft('order', 1);
  await theirs(other);
  expect(await collisionsOf(draft.delete())).toMatchObject([{ ...expected, user: 'other' }]);
  expect(await draft.delete({ resolve: 'theirs' })).toBe(false);
  expect(await db.exists('line', { where: { id: 1 } })).toBe(true);
});

test('a delete that is resolved for mine cascades, and two deletes agree', async () => {
  const { db, other } = await openOrders();
  const [first, second] = [await db.draft('order', 1), await db.draft('order', 1)];
  await other.update('line', 1, { qty: 5 });
  expect(await first.delete({ resolve: 'mine' })).toBe(true);
  expect([await second.delete(), await db.count('remark')]).toEqual([true, 0]);
});

test('without a history, values still collide, and a cascade that cannot be judged asks', async () => {
  const { db, other } = await openOrders({ history: { transactions: 0 } });
  const [edits, deletes] = [await db.draft('order', 2), await db.draft('order', 1)];
  edits.set({ title: 'mine' });
  await other.update('order', 2, { title: 'theirs' });
  expect(await collisionsOf(edits.save())).toMatchObject([{ kind: 'field', user: undefined }]);
  expect(await collisionsOf(deletes.delete())).toMatchObject([
    { table: 'line' },
    { table: 'remark' },
  ]);
});

test('a save waits for a transaction that has the record, and judges what that committed', async () => {
  const { db, other } = await openOrders();
  const draft = await db.draft('order', 1);
  draft.set({ title: 'mine' });
  const open = await other.begin();
  await open.update('order', 1, { title: 'theirs' });
  const saving = collisionsOf(draft.save());
  await db.count('order');
  await open.commit();
  expect(await saving).toMatchObject([{ theirs: 'theirs' }]);
});

test('what is set during a save stays in the draft, and saves follow each other', async () => {
  const { db } = await openOrders();
  const draft = await db.draft('order', 1);
  draft.set({ title: 'first' });
  const first = draft.save();
  await Promise.resolve();
  draft.set({ title: 'Pump', hours: 2 });
  const second = draft.save();
  expect([(await first)!.title, await second]).toMatchObject([
    'first',
    { title: 'Pump', hours: 2 },
  ]);
});

test.each([
  [{ hours: 'many' }, 'VALIDATION'],
  [{ nope: 1 }, 'UNKNOWN_COLUMN'],
  [{ code: 'taken' }, 'UNIQUE'],
  [{ id: 7 }, 'VALIDATION'],
])('a draft with %j is refused as any write is', async (patch, code) => {
  const { db } = await openOrders();
  const draft = await db.draft('order', 1);
  await db.update('order', 2, { code: 'taken' });
  draft.set(patch as never);
  expect([(await failureOf(draft.save())).code, draft.dirty]).toEqual([code, true]);
});

test('the check makes the same look-ups however long the history is', async () => {
  const lookUpsAfter = async (commits: number) => {
    const { db, other } = await openOrders();
    const draft = await db.draft('order', 1);
    draft.set({ title: 'mine', hours: -1, note: 'merges' });
    await other.update('order', 1, { title: 'theirs' });
    for (let hours = 1; hours <= commits; hours++) await other.update('order', 1, { hours });
    const latest = vi.spyOn(HistoryIndex.prototype, 'latest').mockClear();
    expect(await collisionsOf(draft.save())).toMatchObject([
      { user: 'other' },
      { theirs: commits },
    ]);
    return latest.mock.calls.length;
  };
  expect([await lookUpsAfter(1), await lookUpsAfter(500)]).toEqual([2, 2]);
});
