import { describe, expect, test } from 'vitest';
import { add, blocksForTest, fail, type Handle } from '../../testing/blocks-for-test.js';
import { failureOf } from '../../testing/open-for-test.js';

describe('with no handler', () => {
  test.each([new RangeError('range'), 'text', undefined])(
    '%s is an ERROR: undone, and thrown on',
    async (thrown) => {
      const { run, jobs } = await blocksForTest();
      const same = await run(async (b) => {
        const failing = b.transaction((tx) => add(tx, 'lost').then(() => Promise.reject(thrown)));
        return failing.catch((error) => error === thrown);
      });
      expect([same, await jobs()]).toEqual([true, '']);
    },
  );

  test('the classic default undoes, retries where that may help, and tells the caller', async () => {
    const { run, jobs, messages } = await blocksForTest({ errorDefault: 'classic' });
    await run((b) =>
      b.forEach('part', (row, { sku }) => add(row, sku).then(() => sku === 'B' && fail())),
    );
    expect(await jobs()).toBe('A C');
    expect(messages).toMatchObject([{ level: 'error', text: 'failed' }]);
  });

  const endkeys: [string, (b: Handle) => unknown][] = [
    ['endkey()', (b) => b.endkey()],
    ['a cancelled prompt', (b) => b.prompt('?')],
    ['a read past the end', async (b) => (await b.cursor('usage')).next()],
  ];
  test.each(endkeys)('%s undoes and leaves, or cancels the call', async (_, endkey) => {
    const { run, jobs } = await blocksForTest();
    const call = { onPrompt: () => undefined };
    await run(
      (b) => b.repeat((loop, n) => add(loop, `${n}`).then(() => n > 1 && endkey(loop))),
      call,
    );
    const cancelled = run((b) => add(b, 'lost').then(() => b.transaction(endkey)), call);
    expect([(await failureOf(cancelled)).code, await jobs()]).toEqual(['CANCELLED', '1']);
  });

  test('a for block that is out of records ends without its onEndkey', async () => {
    const { run } = await blocksForTest();
    const options = { onEndkey: 'returnError' } as const;
    const call = run(async (b) => {
      await b.forEach('part', options, () => {});
      await b.forFirst('job', options, () => {});
      return 'done';
    });
    expect(await call).toBe('done');
  });

  test('STOP passes onError and catch, and undoes all', async () => {
    const { run, jobs } = await blocksForTest({ root: { onError: 'leave', catch() {} } });
    const error = await failureOf(run((b) => add(b, 'lost').then(() => b.stop('Enough.'))));
    expect([error.code, error.message, await jobs()]).toEqual(['STOPPED', 'Enough.', '']);
  });

  test('QUIT commits every open block and ends the call', async () => {
    const { run, jobs } = await blocksForTest();
    const result = await run(async (b) => {
      await b.run((p) => add(p, 'kept').then(() => p.quit()));
      return add(b, 'late');
    });
    expect([result, await jobs()]).toEqual([undefined, 'kept']);
  });

  test.each([TypeError, ReferenceError])(
    'a %o passes all handlers, with its stack',
    async (Bug) => {
      const { run, jobs, log } = await blocksForTest({
        root: { onError: 'leave', onStop: 'leave', catch() {} },
      });
      const bug = new Bug('bug');
      const error = await run(async (b) => {
        b.addFinalizer({ finished: () => log.push('finished') });
        await add(b, 'lost');
        await b.attempt(() =>
          b.do({ finally: (it) => it.return(log.push('finally')) }, () => Promise.reject(bug)),
        );
      }).catch((error) => error);
      expect(error).toMatchObject({
        name: Bug.name,
        message: 'bug',
        stack: expect.stringContaining(bug.stack!),
      });
      expect([log, await jobs()]).toEqual([['finally', 'finished'], '']);
    },
  );
});

describe('handlers', () => {
  test.each([
    ['leave', 'A after'],
    ['next', 'A C after'],
    ['return', 'A'],
    ['returnError', 'A'],
    ['throw', ''],
  ] as const)('%s undoes the iteration and leaves %j', async (onError, stored) => {
    const { run, jobs } = await blocksForTest();
    const outcome = await run(async (b) => {
      await b.forEach('part', { onError }, (row, { sku }) =>
        add(row, sku).then(() => sku === 'B' && fail()),
      );
      await add(b, 'after');
    }).catch(({ message }) => message);
    expect(outcome).toBe(['returnError', 'throw'].includes(onError) ? 'failed' : undefined);
    expect(await jobs()).toBe(stored);
  });

  test('an object names the block to undo and the target', async () => {
    const { run, jobs } = await blocksForTest();
    await run((b) =>
      b.repeat({ to: 2 }, async (loop, n) => {
        await add(loop, `${n}`);
        await loop.transaction(async (middle) => {
          await add(middle, 'lost');
          await middle.do({ onError: { action: 'next', undo: middle, target: loop } }, () =>
            fail(),
          );
        });
        await add(loop, 'skipped');
      }),
    );
    expect(await jobs()).toBe('1 2');
  });

  test.each([
    ['leave', 'after inner'],
    [{ action: 'leave', undo: true }, 'after'],
  ] as const)('onQuit %j leaves %j', async (onQuit, stored) => {
    const { run, jobs } = await blocksForTest();
    await run(async (b) => {
      await b.do({ onQuit }, (it) => add(it, 'inner').then(() => it.quit()));
      await add(b, 'after');
    });
    expect(await jobs()).toBe(stored);
  });

  test('an absorbed error reaches listeners and the caller', async () => {
    const { run, log, messages } = await blocksForTest();
    await run(async (b) => {
      b.listen({ condition: ({ error }) => log.push(error) });
      await b.do({ onError: 'leave' }, (it) => it.get('job', 'none'));
      await b.do({ catch() {} }, () => fail());
    });
    expect(log).toMatchObject([{ code: 'NOT_FOUND' }, { message: 'failed' }]);
    expect(messages).toMatchObject([
      { level: 'error', error: { code: 'NOT_FOUND' } },
      { level: 'error', text: 'failed' },
    ]);
  });
});

describe('attempt', () => {
  test('outranks catch and onError, and is no block', async () => {
    const { run, jobs, messages } = await blocksForTest({ root: { onError: 'leave', catch() {} } });
    const results = await run(async (b) => [
      await b.attempt((same) => same === b),
      await b.attempt(() => add(b, 'kept').then(() => fail())),
    ]);
    expect(results).toEqual([
      { ok: true, value: true, error: undefined },
      { ok: false, value: undefined, error: new Error('failed') },
    ]);
    expect([await jobs(), messages]).toEqual(['kept', []]);
  });

  test('a failed statement in it leaves nothing behind', async () => {
    const { run, db } = await blocksForTest();
    await run((b) => b.attempt(() => b.createMany('part', [{ sku: 'D' }, { sku: 'A' }])));
    expect(await db.count('part')).toBe(3);
  });

  test.each(['stop', 'quit', 'endkey', 'leave'] as const)('lets %s through', async (exit) => {
    const { run, log } = await blocksForTest({ root: { onStop: 'leave', onEndkey: 'leave' } });
    await run(async (b) => log.push(await b.attempt(() => b[exit]())));
    expect(log).toEqual([]);
  });
});
