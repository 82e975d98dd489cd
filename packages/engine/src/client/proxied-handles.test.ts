import { describe, expect, test, vi } from 'vitest';
import { computed, ref } from 'vue';
import { configure, loadConfig } from '../../../config/src/index.js';
import { syncOf } from '../../../sync/src/index.js';
import { backup, exportCsv, importCsv, restore } from '../../../transfer/src/index.js';
import { app, JOBS, schema } from '../../testing/boundary-app.js';
import { openForTest } from '../../testing/open-for-test.js';
import { reactiveLibraries } from '../../testing/reactive-libraries.js';
import { svelteClasses } from '../../testing/svelte-classes.js';
import { storedAs, version } from '../../testing/versions.js';
import { type Block, defineApp, describeTable, sql, t, table } from '../index.js';

describe.each(Object.entries(reactiveLibraries(svelteClasses).wrappers))(
  'behind %s',
  (kind, wrap) => {
    test('the database and all that it gives work', async () => {
      // Vue warns of each change to what it takes for read-only, as a draft then is.
      vi.spyOn(console, 'warn').mockImplementation(() => {});
      const { db: bare } = await openForTest({ ...app, schema: wrap({ ...schema }) });
      const db = wrap(bare);
      await wrap(db.with({})).createMany('job', JOBS);
      expect([await db.call.echo(1), await wrap(db.call).echo(2)]).toEqual([1, 2]);

      const transaction = wrap(await db.begin());
      await transaction.transaction((inner) => wrap(inner).delete('job', 2));
      await transaction.commit();

      const heard: string[] = [];
      wrap(db.bus).subscribe((event) => heard.push(event.type), { table: 'job' });
      await db.bus.drain();
      const draft = wrap(await db.draft('job', 1));
      draft.set({ tags: ['x'] });
      expect([draft.dirty, draft.changes]).toEqual([true, { tags: ['x'] }]);
      await draft.save();
      expect([draft.dirty, draft.base.tags, heard]).toEqual([false, ['x'], ['commit']]);

      const live = wrap(db.live('job'));
      expect(await new Promise((resolve) => live.subscribe(resolve))).toMatchObject([{ id: 1 }]);
      expect(wrap(db.status).getSnapshot().connection).toBe('open');
      expect(syncOf(db)).toBe(syncOf(bare));
      expect(await new Promise((resolve) => wrap(syncOf(db)).held.subscribe(resolve))).toEqual([]);
      expect(structuredClone(describeTable(db.schema, 'job')).key).toEqual(['id']);

      const [file, csv] = [await backup(db), await exportCsv(db, 'job')];
      await db.deleteMany('job', {});
      await importCsv(db, 'job', csv);
      await restore(db, file);
      expect(await db.count('job')).toBe(1);
    });

    test('a block, a cursor and a staged record work', async () => {
      const run = async (bare: Block<typeof schema>) => {
        const b = wrap(bare);
        await b.createMany('job', JOBS);
        const staged = wrap(b.build('job', { title: 'c' }));
        expect(b.inspect(staged).state).toBe('new');
        await staged.set({ id: 3 });
        const titles: string[] = [];
        for await (const job of wrap(await b.cursor('job'))) titles.push(job.title);
        await b.transaction((outer) =>
          wrap(outer).do((inner) => wrap(inner).undo('leave', wrap(outer))),
        );
        return titles;
      };
      const { db } = await openForTest(defineApp({ schema, procedures: { run } }));
      expect(await db.call.run()).toEqual(['a', 'b', 'c']);
    });

    test('a variable is read, set, undone and given as an output', async () => {
      const run = async (b: Block<typeof schema>) => {
        const bare = b.variable([1]);
        const variable = wrap(bare);
        // A read-only proxy takes no assignment.
        const writable = kind === 'Vue readonly' ? bare : variable;
        writable.value = [2];
        await b.transaction((inner) => {
          writable.value.push(3);
          writable.value = [];
          inner.undo('leave');
        });
        await b.run((_, output) => void output.value.push(4), b.output(writable));
        return variable.value;
      };
      const { db } = await openForTest(defineApp({ schema, procedures: { run } }));
      expect(await db.call.run()).toEqual([2, 4]);
    });

    test('the handle of a migration works', async () => {
      const tables = { part: table({ sku: t.text() }) };
      const { reopen } = await storedAs(tables, { part: [{ sku: 'old' }] });
      const { db } = await reopen(
        version(2, tables, { 2: (m) => wrap(m).execute(sql`UPDATE part SET sku = 'new'`) }),
      );
      expect(await db.list('part')).toMatchObject([{ sku: 'new' }]);
    });

    test('a configuration and its sources work', async () => {
      const content = '<node type="client"><holdfast><runtime lease="5"/></holdfast></node>';
      const file = { name: 'site.xml', content };
      const overrides = { 'my:own:mode': 'b' };
      const config = wrap(await loadConfig(wrap({ type: 'client' as const, file, overrides })));
      expect(config.oneOf('my:own:mode', wrap(['a', 'b']))).toBe('b');
      expect(configure(app, config).lease).toBe(5);
    });
  },
);

test('Vue sees the changes that are made through its proxy of a draft', async () => {
  const { db } = await openForTest(app);
  await db.createMany('job', JOBS);
  const draft = ref(await db.draft('job', 1));
  const shown = computed(() => [draft.value.values.title, draft.value.dirty]);
  expect(shown.value).toEqual(['a', false]);
  draft.value.set({ title: 'new' });
  expect(shown.value).toEqual(['new', true]);
  await draft.value.save();
  expect(shown.value).toEqual(['new', false]);
});
