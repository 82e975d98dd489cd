import type { Page } from '@playwright/test';
import { svelteClasses } from '../../packages/engine/testing/svelte-classes.js';
import { expect, test } from '../support/test.js';

for (const role of ['leader', 'follower'] as const) {
  const open = async (blankTab: () => Promise<Page>) => {
    const connect = async () => {
      const page = await blankTab();
      await page.evaluate(async (code) => void (kept = await hf.openBoundary(code)), svelteClasses);
      return page;
    };
    const leader = await connect();
    await leader.evaluate(() => kept.db.createMany('job', kept.JOBS));
    return role === 'leader' ? leader : connect();
  };

  test(`in the ${role}, instances are read or refused, and never taken as empty`, async ({
    blankTab,
  }) => {
    const outcomes = await (
      await open(blankTab)
    ).evaluate(async () => {
      const { db, svelte } = kept;
      const calls = [
        db.deleteMany('job', { where: new svelte.Filter('no such title') }),
        db.create('job', new svelte.Job()),
        db.update('job', 1, { meta: new svelte.Filter('x') }),
        db.deleteMany('job', {
          where: Reflect.construct(
            class Opaque {
              method() {}
            },
            [],
          ),
        }),
        db.deleteMany('job', { where: new FormData() }),
        db.call.echo(new URL(location.href)),
        db.count('job'),
      ];
      return Promise.all(calls.map(hf.outcomeOf));
    });
    expect(outcomes).toMatchObject([
      { value: 0 },
      { value: { id: 3, title: 'new', tags: ['x'] } },
      { value: { meta: { title: 'x' } } },
      ...['Opaque', 'FormData', 'URL'].map((name) => ({
        code: 'VALIDATION',
        message: expect.stringContaining(name),
      })),
      { value: 3 },
    ]);
  });

  test(`in the ${role}, a derived getter can be read and is no field`, async ({ blankTab }) => {
    const seen = await (
      await open(blankTab)
    ).evaluate(async () => {
      class Job {
        id = 7;
        get label() {
          return `#${this.id}`;
        }
      }
      const { db } = kept;
      const jobs = [
        await db.call.echo(new Job()),
        await db.with({ onPrompt: () => new Job() }).call.ask(),
      ];
      return jobs.map((job) => [job.label, Object.keys(job)]);
    });
    expect(seen).toEqual([
      ['#7', ['id']],
      ['#7', ['id']],
    ]);
  });

  test(`in the ${role}, arguments and handles work behind each kind of proxy`, async ({
    blankTab,
  }) => {
    const outcomes = await (
      await open(blankTab)
    ).evaluate(async () => {
      const seen = [];
      for (const [name, wrap] of Object.entries<any>(kept.wrappers)) {
        const db = wrap(kept.db);
        const query = { where: { title: { in: wrap(['a']) } } };
        const draft = wrap(await db.draft('job', 1));
        draft.set({ tags: wrap([name]) });
        const { dirty } = draft;
        await draft.save();
        const [live] = await hf.until<any>(db.live('job', query), () => true);
        const [listed] = await db.list('job', query);
        const echo = await db.call.echo(wrap({ map: new Map([[1, name]]) }));
        const file = await hf.backup(db);
        const names = [live.tags[0], listed.tags[0], echo.map.get(1)];
        seen.push({ name, names, dirty, backedUp: file.size > 0 });
      }
      return seen;
    });
    expect(outcomes).toHaveLength(7);
    for (const { name, ...rest } of outcomes)
      expect(rest).toEqual({ names: [name, name, name], dirty: true, backedUp: true });
  });

  test(`in the ${role}, a change to a live row does not hide its commit`, async ({ blankTab }) => {
    const isNew = await (
      await open(blankTab)
    ).evaluate(async () => {
      const live = kept.db.live('job');
      const rows = await new Promise<any>((resolve) => live.subscribe(resolve));
      const told = hf.until(live, (it) => it !== rows);
      rows[0].done = true;
      await kept.db.update('job', 1, { done: true });
      return (await told) !== rows;
    });
    expect(isNew).toBe(true);
  });

  test(`in the ${role}, a result that cannot be sent fails only if nothing is stored`, async ({
    blankTab,
  }) => {
    const outcomes = await (
      await open(blankTab)
    ).evaluate(async () => {
      const { db } = kept;
      const row = { id: 1, kind: 'url' };
      const swallowing = (tx: any) => tx.create('link', row).catch(() => {});
      return [
        await hf.outcomeOf(db.create('link', row)),
        await hf.outcomeOf(db.transaction(swallowing)),
        await db.count('link'),
        await hf.outcomeOf(db.call.returnsUrlFinally()),
        await db.count('job'),
      ];
    });
    expect(outcomes).toMatchObject([
      { code: 'MISUSE' },
      { code: 'MISUSE' },
      0,
      { value: undefined },
      3,
    ]);
  });
}
