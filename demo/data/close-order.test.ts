import { expect, test, vi } from 'vitest';
import { openSample } from './testing/open-sample.js';

/** Order 1001 needs 2 of 8 bearings, 2 of 1 seals and 3 of 24 gaskets. */
async function setUp(number = 1001) {
  const db = await openSample();
  const { id } = (await db.find('workOrder', { where: { number } }))!;
  const state = async () => {
    const lines = await db.list('usage', { where: { orderId: id }, include: { part: true } });
    const { status, total } = await db.get('workOrder', id);
    return {
      status,
      total,
      booked: lines.map((it) => it.booked),
      stock: lines.map((it) => it.part.stock),
    };
  };
  const close = (onPrompt: (request: unknown) => unknown) =>
    db.with({ onPrompt }).call.closeOrder(id);
  return { db, id, state, close };
}

test('an order whose parts are all in the van closes without a question', async () => {
  const { db, id, state } = await setUp(1004);
  expect(await db.call.closeOrder(id)).toBe('42.60');
  expect(await state()).toEqual({ status: 'closed', total: '42.60', booked: [3], stock: [7] });
});

test.each([
  ['skip', { total: '34.10', booked: [2, 0, 3], stock: [6, 1, 21] }],
  ['bookRest', { total: '119.05', booked: [2, 1, 3], stock: [6, 0, 21] }],
])('the answer %s affects only the line that is short', async (answer, expected) => {
  const { state, close } = await setUp();
  await close(() => answer);
  expect(await state()).toEqual({ status: 'closed', ...expected });
});

test('a part that is out of stock can only be skipped', async () => {
  const { close } = await setUp(1002);
  const onPrompt = vi.fn(() => 'skip');
  expect(await close(onPrompt)).toBe('21.55');
  expect(onPrompt).toHaveBeenCalledExactlyOnceWith(
    expect.objectContaining({ choices: [{ value: 'skip', label: 'Skip this part' }] }),
    expect.anything(),
  );
});

test('cancelling the question undoes the lines before it too', async () => {
  const { state, close } = await setUp();
  await expect(close(() => undefined)).rejects.toMatchObject({ code: 'CANCELLED' });
  expect(await state()).toEqual({
    status: 'open',
    total: null,
    booked: [0, 0, 0],
    stock: [8, 1, 24],
  });
});

test('an order that two tabs close at once is booked once', async () => {
  const { state, close } = await setUp();
  const totals = await Promise.all([close(() => 'skip'), close(() => 'skip')]);
  expect(totals).toEqual(['34.10', '34.10']);
  expect((await state()).stock).toEqual([6, 1, 21]);
});

test('a total is exact beyond what a float holds', async () => {
  const { db, id } = await setUp(1004);
  await db.updateMany('part', { where: { sku: 'OIL-46' } }, { price: '9007199254740993.01' });
  expect(await db.call.closeOrder(id)).toBe('27021597764222979.03');
});

test('a line that is added while the order closes waits, and is then refused', async () => {
  const { db, id, close } = await setUp();
  const fuse = (await db.find('part', { where: { sku: 'FUS-10' } }))!;
  let late: Promise<unknown> | undefined;
  await close(() => {
    late = db.create('usage', { orderId: id, partId: fuse.id }).catch((error: unknown) => error);
    return 'skip';
  });
  expect(await late).toMatchObject({ message: expect.stringContaining('closed work order') });
  await expect(db.deleteMany('usage', { where: { orderId: id } })).rejects.toThrow('closed');
});
