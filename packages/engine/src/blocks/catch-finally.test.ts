import { expect, test } from 'vitest';
import { add, blocksForTest, fail, type Handle } from '../../testing/blocks-for-test.js';

test('an error is followed by undo, catch, finally and the action, in each iteration', async () => {
  const { run, log } = await blocksForTest();
  await run((b) =>
    b.repeat(
      {
        to: 2,
        onError: 'next',
        catch: async (_, loop) => log.push(`catch sees ${await loop.count('job')}`),
        finally: (loop) => log.push(`finally, undone: ${loop.info.undone}`),
      },
      async (loop, n) => {
        loop.participate({ commit: () => log.push('commit'), rollback: () => log.push('undo') });
        await add(loop, 'job');
        if (n === 1) fail();
      },
    ),
  );
  expect(log).toEqual([
    'undo',
    'catch sees 0',
    'finally, undone: true',
    'commit',
    'finally, undone: false',
  ]);
});

test('catch and finally write to the enclosing transaction, through either handle', async () => {
  const { run, jobs } = await blocksForTest();
  await run((b) =>
    b.transaction({ catch: (_, own) => add(own, 'catch'), finally: () => add(b, 'finally') }, () =>
      fail(),
    ),
  );
  expect(await jobs()).toBe('catch finally');
});

test('after a catch, loop protection decides, and what either clause returns is ignored', async () => {
  const { run, log } = await blocksForTest();
  const results = await run(async (b) => [
    await b.forEach('part', { catch() {} }, (_, { sku }) => log.push(sku) && fail()),
    await b.do({ catch: () => 'catch' }, () => fail()),
    await b.do({ catch() {}, finally: () => log.push('finally') }, (it) =>
      it.isRetry() ? 'again' : fail(),
    ),
  ]);
  expect(results).toEqual([undefined, undefined, 'again']);
  expect(log).toEqual(['A', 'B', 'C', 'finally', 'finally']);
});

test.each(['catch', 'finally'])('a throw from %s goes to the enclosing block', async (clause) => {
  const { run } = await blocksForTest();
  const call = run((b) => b.do({ onError: 'leave', [clause]: () => fail(clause) }, () => fail()));
  await expect(call).rejects.toThrow(clause);
});

test.each([(b: Handle) => b.return('body'), () => fail()])(
  'a return in finally wins',
  async (body) => {
    const { run } = await blocksForTest({ root: { finally: (b) => b.return('finally') } });
    expect(await run(body)).toBe('finally');
  },
);

const exits: [string, (b: Handle) => unknown, object, number][] = [
  ['STOP', (b) => b.stop(), {}, 1],
  ['a QUIT that a block handles', (b) => b.quit(), { onQuit: 'leave' }, 1],
  ['an unhandled QUIT', (b) => b.quit(), {}, 0],
  ['an unhandled QUIT from catch', () => fail(), {}, 0],
];
test.each(exits)('whether finally runs on %s', async (_, exit, root, runs) => {
  const { run, log } = await blocksForTest({ root: { onStop: 'leave', ...root } });
  await run((b) => b.do({ catch: (_, it) => it.quit(), finally: () => log.push('ran') }, exit));
  expect(log).toHaveLength(runs);
});
