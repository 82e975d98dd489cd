import { describe, expect, test } from 'vitest';
import { add, blocksForTest, fail, forEver, type Handle } from '../../testing/blocks-for-test.js';
import { failureOf } from '../../testing/open-for-test.js';

type Case = [what: string, body: (b: Handle) => unknown, message: RegExp];
const bad = (value: unknown) => value as never;

async function leaked(b: Handle) {
  let handle!: Handle;
  await b.transaction({ label: 'gone' }, (tx) => void (handle = tx));
  return handle;
}

const cases: Record<string, Case[]> = {
  BLOCK_BUSY: [
    [
      'a write on an outer handle',
      (b) => b.transaction(() => add(b, 'x')),
      /create\(\).*outer handle.*transaction block.*inner body receives/,
    ],
    ['a block on an outer handle', (b) => b.do(() => b.repeat(() => {})), /repeat\(\).*outer/],
    [
      'two blocks at once',
      (b) => Promise.all([b.do((it) => add(it, 'x')), b.do((it) => add(it, 'y'))]),
      /Promise\.all/,
    ],
    [
      'a write after a loop that was not awaited',
      (b) => (void b.do(forEver), add(b, 'x')),
      /Write "await" before each block/,
    ],
    [
      'a write on an outer handle, caught',
      (b) => b.do(() => add(b, 'x').catch(() => {})),
      /outer handle/,
    ],
  ],
  BLOCK_ENDED: [
    [
      'a write on an ended handle',
      async (b) => add(await leaked(b), 'x'),
      /create\(\).*"gone", which has ended.*return data/,
    ],
    ['steering an ended block', async (b) => (await leaked(b)).leave(), /leave\(\).*has ended/],
    ['an ended target', async (b) => b.undo('leave', await leaked(b)), /has ended/],
    [
      'the handle of an earlier iteration',
      (b) => {
        let first: Handle;
        return b.repeat({ to: 2 }, (loop) => add((first ??= loop), 'x'));
      },
      /one run of its body/,
    ],
  ],
  MISSING_AWAIT: [
    ['a write as the last line', (b) => void add(b, 'x'), /"await" before create\(\)/],
    ['a write before an awaited one', (b) => (void add(b, 'x'), add(b, 'y')), /create\(\)/],
    ['a write that fails', (b) => void b.create('part', { sku: 'A' }), /create\(\)/],
    ['a block', (b) => void b.transaction((tx) => add(tx, 'x')), /before transaction\(\)/],
    ['an endless block', (b) => void b.do(forEver), /before do\(\)/],
    ['a procedure', (b) => void b.run((p) => add(p, 'x')), /before run\(\)/],
    ['an attempt', (b) => void b.attempt(forEver), /before attempt\(\)/],
    ['a pause', (b) => void b.pause(Infinity), /before pause\(\)/],
    ['a write before leave', (b) => (void add(b, 'x'), b.leave()), /create\(\)/],
    [
      'a write in finally',
      (b) => b.do({ finally: (it) => void add(it, 'x') }, () => {}),
      /create\(\)/,
    ],
    [
      'array.forEach',
      (b) =>
        ['x', 'y'].forEach((title) => void (async () => await add(b, title))().catch(() => {})),
      /for…of/,
    ],
  ],
  MISUSE: [
    [
      'a target inside the undone block',
      (b) => b.do((it) => b.undo('leave', it)),
      /inner\.undo\('leave', outer\)/,
    ],
    [
      'a retry of another block',
      (b) => b.do({ onError: { action: 'retry', target: b } }, () => fail()),
      /Only the undone block/,
    ],
    ['a target that is no handle', (b) => b.undo('leave', bad('outer')), /must be the handle/],
    ['an unknown action', (b) => b.undo(bad('break')), /"break"\) is no action/],
    ['an unknown option', (b) => b.do(bad({ onerror: 'next' }), () => {}), /no option "onerror"/],
    [
      'an unknown handler',
      (b) => b.do({ onError: bad('skip') }, () => {}),
      /onError.*must be an action/,
    ],
    [
      'a misspelt target',
      (b) => b.do({ onError: bad({ action: 'next', taget: b }) }, () => {}),
      /no option "taget"/,
    ],
    ['a step of 0', (b) => b.do({ to: 2, by: 0 }, () => {}), /other than 0/],
    ['no body', (b) => b.transaction({}, bad(undefined)), /takes its body/],
    ['no procedure', (b) => b.run(bad(7)), /is no procedure/],
    ['a pause of NaN', (b) => b.pause(NaN), /number of milliseconds/],
    ['a participant that is none', (b) => b.participate(bad(null)), /methods are the hooks/],
    ['an unknown level', (b) => b.participate({}, bad('full')), /'block' or 'transaction'/],
    ['a finalizer for no loop', (b) => b.addFinalizer({}, 'loop'), /no loop here/],
    ['tracking a plain object', (b) => b.track(bad({})), /snapshot\(\) and restore/],
    ['an output that is no variable', (b) => b.output(bad({})), /takes a variable/],
    ['consume outside a trigger', (b) => b.consume(), /Only a trigger/],
    ['editing without an end', (b) => b.editing({ goOn: [] }), /goOn: \['save'\]/],
    ['a result that cannot travel', () => () => {}, /must be plain data/],
  ],
};

describe.each(Object.entries(cases))('%s', (code, list) => {
  test.each(list)(
    '%s shows the fix, passes all handlers and stores nothing',
    async (_, body, message) => {
      const { run, jobs } = await blocksForTest({ root: { onError: 'leave', onStop: 'leave' } });
      const error = await failureOf(run((b) => add(b, 'lost').then(() => body(b))));
      expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
      expect(await jobs()).toBe('');
    },
  );
});

test("a page's sub-transaction that fails with calls in flight leaves its parent usable", async () => {
  const { db, jobs } = await blocksForTest();
  await db.transaction(async (tx) => {
    const failing = tx.transaction((sub) =>
      Promise.all([sub.get('job', 'none'), sub.create('job', { title: 'lost' })]),
    );
    expect((await failureOf(failing)).code).toBe('NOT_FOUND');
    await tx.create('job', { title: 'kept' });
  });
  expect(await jobs()).toBe('kept');
});

test('a swallowed signal is pointed out', async () => {
  const { run, messages } = await blocksForTest();
  await run((b) => b.do(() => b.leave()).catch(() => {}));
  expect(messages).toEqual([{ level: 'warning', text: expect.stringContaining('b.attempt()') }]);
});

describe('Promise.all over data calls', () => {
  test('is no misuse, and runs them in order', async () => {
    const { run } = await blocksForTest();
    const counts = await run((b) =>
      Promise.all([b.count('job'), b.pause(1), add(b, 'x'), b.count('job')]),
    );
    expect(counts).toEqual([0, undefined, expect.anything(), 1]);
  });

  test.each([0, 1, 2, 3, 4, 5, 6, 7, 8, 12])(
    'a branch %i turns behind one that fails writes nothing, and harms nothing',
    async (turns) => {
      const { run, jobs } = await blocksForTest({
        triggers: { job: { write: (b) => b.pause(1) } },
      });
      await run(async (b) => {
        let late!: Promise<unknown>;
        await b.transaction({ onError: 'leave' }, (tx) => {
          late = (async () => {
            for (let turn = 0; turn < turns; turn++) await Promise.resolve();
            await add(tx, 'late');
          })();
          return Promise.all([late, tx.get('job', 'none')]);
        });
        await late.catch(() => {});
        await add(b, 'kept');
      });
      expect(await jobs()).toBe('kept');
    },
  );

  test('a failure does not wait for a prompt beside it', async () => {
    const { run } = await blocksForTest();
    const call = run((b) => Promise.all([b.prompt('?'), Promise.reject(new Error('failed'))]), {
      onPrompt: forEver,
    });
    await expect(call).rejects.toThrow('failed');
  });
});
