import { expect, test } from 'vitest';
import { openSample } from '../testing/open-sample.js';

test('the sample is the same each time, and is loaded only once', async () => {
  const [one, other] = [await openSample(), await openSample()];
  await other.call.loadSample();
  const valuesIn = async (db: typeof one) => (await db.list('reading')).map(({ value }) => value);
  expect(await valuesIn(one)).toHaveLength(260);
  expect(await valuesIn(other)).toEqual(await valuesIn(one));
});

test('the archive reports its progress, and adds as many closed orders as were asked for', async () => {
  const db = await openSample();
  const reports: unknown[] = [];
  await db.with({ onProgress: (done) => reports.push(done) }).call.loadArchive(2500);
  expect(reports).toEqual([1000, 2000, 2500]);
  expect(await db.count('workOrder', { where: { status: 'closed' } })).toBe(2500);
});
