import { expect, test } from 'vitest';
import { job, task } from '../../testing/depot.js';
import { openDepot } from '../../testing/open-hub.js';
import { create, set, type WireDevice } from '../../testing/wire-device.js';

/** Pushes a call with these checks that creates a tag, after some other transactions. */
async function judge(device: WireDevice, checks: unknown, ...earlier: object[]) {
  const call = { ...device.transaction([create('tag', { id: crypto.randomUUID() })]), checks };
  const body = { transactions: [...earlier, call], cursor: device.cursor };
  const { retry, outcomes } = await device.post('checked-push', body);
  return retry ?? outcomes.at(-1).refusal?.code ?? 'applied';
}

const noTasks = [{ table: 'task', where: { jobId: 'j' }, digest: '' }];

test('a check by equality sees the earlier transactions of its batch', async () => {
  const { ann } = await openDepot();
  await ann.commit([create('job', job('j')), create('job', job('k'))]);
  const move = (from: string, to: string) =>
    ann.transaction([set('task', 't', { jobId: from }, { jobId: to })]);
  expect(await judge(ann, noTasks)).toBe('applied');
  expect(await judge(ann, noTasks, ann.transaction([create('task', task('t', 'j'))]))).toBe(
    'stale',
  );
  expect(await judge(ann, noTasks, move('j', 'k'))).toBe('applied');
  expect(await judge(ann, noTasks, move('k', 'j'))).toBe('stale');
});

test('a whole table is vouched for only while the log shows that nobody else has changed it', async () => {
  const { hub, ann, bob } = await openDepot();
  await ann.commit([create('job', job('j'))]);
  await bob.commit([create('pump', { id: 'p', name: 'Pump', flow: 1, $type: 'pump' })]);
  expect(await judge(ann, [{ table: 'job' }])).toBe('applied');
  expect(await judge(ann, [{ table: 'asset' }])).toBe('stale');
  expect(await judge(ann, [{ table: 'job' }], ann.transaction([create('job', job('k'))]))).toBe(
    'applied',
  );
  await hub.prune({ days: 0 });
  expect(await judge(ann, [{ table: 'shift' }])).toBe('stale');
});

test('a whole table is not vouched for from a cursor of another history', async () => {
  const { ann } = await openDepot();
  await ann.commit([create('job', job('j'))]);
  ann.cursor = { seq: 1, id: 'another' };
  expect(await judge(ann, [{ table: 'shift' }])).toBe('stale');
});

test.each([
  { table: 'nothing' },
  { table: 'scratch' },
  { table: 'job', digest: 'outdated' },
  { table: 'job', where: {}, digest: '' },
  { table: 'job', where: { nothing: 1 }, digest: '' },
  { table: 'job', where: { id: 1 }, digest: '' },
  { table: 'job', where: { id: 'j' } },
])('%j cannot be verified, and so counts as changed', async (check) => {
  expect(await judge((await openDepot()).ann, [check])).toBe('stale');
});

test('malformed checks are refused, and so is a push with a malformed cursor', async () => {
  const { ann } = await openDepot();
  expect(await judge(ann, [{ table: 1 }])).toBe('VALIDATION');
  const transactions = [ann.transaction([])];
  expect(await ann.post('checked-push', { transactions, cursor: { seq: -1 } })).toMatchObject({
    status: 400,
  });
});
