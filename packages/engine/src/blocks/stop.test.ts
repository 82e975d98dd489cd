import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { add, blocksForTest, forEver, type Handle } from '../../testing/blocks-for-test.js';
import { failureOf, gate } from '../../testing/open-for-test.js';
import { HoldfastError } from '../index.js';

describe('an AbortSignal', () => {
  const endless: [string, (b: Handle) => unknown][] = [
    ['a busy loop', (b) => b.repeat(() => {})],
    [
      'a loop of statements',
      async (b) => {
        for (;;) await b.count('job');
      },
    ],
    [
      'a loop that attempts them',
      async (b) => {
        for (;;) await b.attempt(() => b.get('job', 'none'));
      },
    ],
    ['a body that awaits something for ever', (b) => b.transaction(forEver)],
    ['a while that does', (b) => b.repeat({ while: forEver }, () => {})],
    ['a body that catches the STOP and waits on', (b) => b.do(forEver).catch(forEver)],
    ['a pause', (b) => b.pause(Infinity)],
    ['a prompt', (b) => b.prompt('?')],
  ];
  test.each(endless)('ends %s, undoes the call and frees its locks', async (_, body) => {
    const { db, run, jobs } = await blocksForTest();
    const controller = new AbortController();
    const call = run(
      async (b) => {
        await add(b, 'lost');
        b.progress('begun');
        await body(b);
      },
      { signal: controller.signal, onProgress: () => controller.abort('why'), onPrompt: forEver },
    );
    expect((await failureOf(call)).code).toBe('STOPPED');
    expect([await jobs(), await db.isLockFree('job')]).toEqual(['', true]);
  });

  test('that is aborted already keeps the call from starting', async () => {
    const { run, log } = await blocksForTest();
    const error = await failureOf(run(() => log.push('ran'), { signal: AbortSignal.abort() }));
    expect([error.code, log]).toEqual(['STOPPED', []]);
  });

  test('withdraws the open prompt, and is a STOP that onStop can take', async () => {
    const { run } = await blocksForTest({ root: { onStop: { action: 'return', value: 'taken' } } });
    const controller = new AbortController();
    const withdrawn = gate();
    const onPrompt = (_: unknown, { signal }: { signal: AbortSignal }) => {
      signal.addEventListener('abort', () => withdrawn.open());
      controller.abort();
      return forEver();
    };
    expect(await run((b) => b.prompt('?'), { signal: controller.signal, onPrompt })).toBe('taken');
    await withdrawn.opened;
  });
});

describe('stopAfter', () => {
  test('applies to each iteration anew', async () => {
    const { run, log, messages } = await blocksForTest();
    await run((b) =>
      b.repeat({ to: 2, stopAfter: 1, onStop: 'next' }, (_, n) => log.push(n) && forEver()),
    );
    expect(log).toEqual([1, 2]);
    expect(messages.map(({ text }) => text)).toEqual(
      Array(2).fill('Stopped: a repeat block ran past its stopAfter of 1 ms.'),
    );
  });

  test('stops a body that never gave up the thread', async () => {
    const { run, jobs } = await blocksForTest({ root: { stopAfter: 1 } });
    const call = run(async (b) => {
      await add(b, 'lost');
      for (const start = performance.now(); performance.now() < start + 3;);
    });
    expect([(await failureOf(call)).code, await jobs()]).toEqual(['STOPPED', '']);
  });

  test('is not for an inner onStop to take, even while its own STOP is under way', async () => {
    const { run, log } = await blocksForTest();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const call = run((b) =>
      b.do({ label: 'outer', stopAfter: 2 }, async (outer) => {
        await outer.do({ stopAfter: 1, onStop: 'leave' }, () => void vi.advanceTimersByTime(2));
        log.push('went on');
      }),
    );
    expect([(await failureOf(call)).message, log]).toEqual([
      expect.stringContaining('"outer"'),
      [],
    ]);
  });

  test('waits for an inner finally', async () => {
    const { run, log } = await blocksForTest();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const cleanUp = async (b: Handle) => {
      vi.advanceTimersByTime(1000);
      log.push(await b.count('part'));
    };
    const call = run((b) =>
      b.do({ stopAfter: 1 }, (outer) => outer.do({ finally: cleanUp }, () => {})),
    );
    expect([(await failureOf(call)).code, log]).toEqual(['STOPPED', [3]]);
  });

  test('a body that was given up on harms nothing when it wakes', async () => {
    const { run, jobs, log } = await blocksForTest();
    const [wake, done] = [gate(), gate()];
    await run(async (b) => {
      await b.do({ stopAfter: 1, onStop: 'leave' }, (slow) =>
        slow
          .attempt(() => wake.opened.then(() => add(slow, 'late')))
          .catch(({ code }) => done.open(void log.push(code))),
      );
      wake.open();
      await done.opened;
      await add(b, 'kept');
    });
    expect([log, await jobs()]).toEqual([['BLOCK_ENDED'], 'kept']);
  });
});

test('a lock timeout is a STOP that keeps its code', async () => {
  const { db, run } = await blocksForTest({ root: { onError: 'leave' }, lockTimeout: 1 });
  await (await db.begin()).lockTable('job', 'exclusive');
  expect((await failureOf(run((b) => b.attempt(() => add(b, 'job'))))).code).toBe('LOCK_TIMEOUT');
});

test('a deadlock is a STOP that onStop can take', async () => {
  const { run } = await blocksForTest({ root: { onStop: { action: 'return', value: 'stopped' } } });
  const held = { job: gate(), part: gate() };
  const cross = (first: 'job' | 'part', second: 'job' | 'part') =>
    run(async (b) => {
      await b.lockTable(first, 'exclusive');
      held[first].open();
      await held[second].opened;
      await b.lockTable(second, 'exclusive');
      return 'done';
    });
  const results = await Promise.all([cross('job', 'part'), cross('part', 'job')]);
  expect(new Set(results)).toEqual(new Set(['done', 'stopped']));
});

test('a storage failure is a STOP that keeps its code', async () => {
  const { run, store, jobs } = await blocksForTest({ root: { onError: 'leave' } });
  vi.spyOn(store, 'write').mockRejectedValueOnce(new HoldfastError('QUOTA_EXCEEDED', 'Full.'));
  expect((await failureOf(run((b) => add(b, 'lost')))).code).toBe('QUOTA_EXCEEDED');
  expect(await jobs()).toBe('');
});
