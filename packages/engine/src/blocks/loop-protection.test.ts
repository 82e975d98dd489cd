import { describe, expect, test } from 'vitest';
import { blocksForTest, fail, type Handle } from '../../testing/blocks-for-test.js';
import { failureOf } from '../../testing/open-for-test.js';

test('a retry after input repeats the iteration, with the same record and counter', async () => {
  const { run, log } = await blocksForTest();
  const answers = ['bad', 'bad', 'good', 'good'];
  await run(
    (b) =>
      b.forEach('part', { limit: 2, onError: 'retry' }, async (row, { sku }, n) => {
        log.push(sku + n);
        if ((await row.do((child) => child.prompt('?'))) === 'bad') fail();
      }),
    { onPrompt: () => answers.shift() },
  );
  expect(log).toEqual(['A1', 'A1', 'A1', 'B2']);
});

type Open = (b: Handle, body: (b: Handle) => unknown) => Promise<unknown>;
const loops: [string, Open, runs: number][] = [
  ['forEach', (b, body) => b.forEach('part', body), 3],
  ['a loop with to', (b, body) => b.repeat({ to: 3 }, body), 3],
  ['a loop with while', (b, body) => b.repeat({ while: () => true }, body), 1],
  ['repeat', (b, body) => b.repeat(body), 1],
  ['transaction', (b, body) => b.transaction(body), 1],
];
describe.each(['retry', 'next'] as const)('undo and %s without input', (action) => {
  test.each(loops)('goes on in %s only if that advances by itself', async (_, open, runs) => {
    const { run, log } = await blocksForTest();
    await run((b) => open(b, (it) => log.push(it) && it.undo(action as 'next')));
    expect(log).toHaveLength(runs);
  });
});

test('undo and next goes on after input, and a plain next always', async () => {
  const { run, log } = await blocksForTest();
  await run(
    (b) =>
      b.repeat(async (loop, n) => {
        log.push(n);
        if (n === 1) loop.next();
        if (n === 2) await loop.prompt('?');
        loop.undo('next');
      }),
    { onPrompt: () => 'yes' },
  );
  expect(log).toEqual([1, 2, 3]);
});

test('a pause is no input', async () => {
  const { run, log } = await blocksForTest();
  await run((b) => b.pause().then(() => b.undo()), { onPrompt: (request) => log.push(request) });
  expect(log).toEqual([{ kind: 'pause' }]);
});

test('a retry that would spin is pointed out once, with the way out', async () => {
  const { run, messages } = await blocksForTest();
  await run((b) => b.forEach('part', { label: 'parts' }, (row) => row.undo()));
  expect(messages).toEqual([
    {
      level: 'warning',
      text: expect.stringMatching(/forEach "parts" would spin.*'next'.*isRetry\(\)/),
    },
  ]);
});

test('past maxRetries without input, the block stops', async () => {
  const { run, log } = await blocksForTest({ maxRetries: 2 });
  const error = await failureOf(run((b) => log.push(b.isRetry()) && b.undo()));
  expect(log).toEqual([false, true, true]);
  expect(error).toMatchObject({ code: 'STOPPED', message: expect.stringContaining('maxRetries') });
});

test('retries with input do not count', async () => {
  const { run, log } = await blocksForTest({ maxRetries: 2 });
  await run(async (b) => log.push(await b.prompt('?')) < 5 && b.undo(), { onPrompt: () => 1 });
  expect(log).toHaveLength(5);
});
