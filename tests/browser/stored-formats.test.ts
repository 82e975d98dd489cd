import { readValues } from '../fixtures/fixture-files.js';
import { storedTables } from '../fixtures/release-1/records.js';
import { serveSite } from '../support/sites.js';
import { expect, test } from '../support/test.js';

test('a database in the IndexedDB layout of release 1 opens, and its former writer is shut out', async ({
  profile,
}) => {
  const site = await serveSite('tests/fixtures/indexeddb-1');
  try {
    const page = await profile.visit(site.url);
    const stored = readValues('store-1/plain.json.gz').map(([key, value]): [string, number[]] => [
      key,
      [...value],
    ]);
    const found = await page.evaluate(async (values) => {
      const former = await release1.createAsRelease1('old', JSON.parse(values));
      const mayWrite = [await former.mayWrite()];
      const [old] = [await release1.open('old'), await release1.open('new')];
      mayWrite.push(await former.mayWrite());
      const tables = await release1.tablesOf(old);
      const { hour } = await old.call.record('next');
      const layouts = [await release1.layoutOf('old'), await release1.layoutOf('new')];
      return { mayWrite, tables, hour, layouts };
    }, JSON.stringify(stored));

    expect(found.tables).toEqual(storedTables);
    expect([found.mayWrite, found.hour]).toEqual([[true, false], 8]);
    expect(found.layouts[0]).toEqual(found.layouts[1]);
  } finally {
    await site.close();
  }
});
