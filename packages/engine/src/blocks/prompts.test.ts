import { describe, expect, test } from 'vitest';
import { blocksForTest, fail } from '../../testing/blocks-for-test.js';
import { failureOf } from '../../testing/open-for-test.js';
import type { HoldfastError } from '../index.js';

test('prompts, progress and messages reach the caller in order', async () => {
  const { run, log } = await blocksForTest();
  const answer = await run(
    (b) => {
      b.progress(b.variable({ done: [1] }).value);
      b.message('Hello');
      return b.prompt({ ask: 'name' });
    },
    {
      onProgress: (it) => log.push(it),
      onMessage: (it) => log.push(it),
      onPrompt: async (it) => log.push(it) && null,
    },
  );
  expect(log).toEqual([{ done: [1] }, { level: 'info', text: 'Hello' }, { ask: 'name' }]);
  expect(answer).toBeNull();
});

test('in a headless context a prompt is an ERROR, and a pause goes on', async () => {
  const { run } = await blocksForTest();
  const result = await run(async (b) => {
    await b.pause();
    const { code, message } = (await b.attempt(() => b.prompt('?'))).error as HoldfastError;
    return [code, message];
  });
  expect(result).toEqual([
    'NO_PROMPT_HANDLER',
    expect.stringContaining('db.with({ onPrompt }).call.main'),
  ]);
});

test('what onPrompt throws is an ERROR in the block', async () => {
  const { run } = await blocksForTest();
  const call = run(async (b) => (await b.attempt(() => b.prompt('?'))).error, {
    onPrompt: () => fail(),
  });
  expect(await call).toMatchObject({ message: 'failed' });
});

describe('editing', () => {
  test.each([
    ['keep', {}, 0],
    ['assign', {}, 5],
    ['update', { sku: 'A', stock: 0 }, 5],
  ] as const)('%s starts from %j and stores %i', async (mode, shown, stock) => {
    const { db, run, log } = await blocksForTest();
    const events = [{ type: 'change', values: { stock: 5 } }, { type: 'save' }];
    const prompts: unknown[] = [];
    const input = await run(
      async (b) => {
        const record = (await b.findFirst('part'))!;
        return b.editing({ record, mode, goOn: ['save'], request: 'form' }, (_, { type }) =>
          log.push(type),
        );
      },
      { onPrompt: (prompt) => prompts.push(prompt) && events.shift() },
    );
    expect(prompts[0]).toEqual({
      kind: 'editing',
      request: 'form',
      fields: ['sku', 'stock'],
      values: shown,
    });
    expect([log, input]).toEqual([['change', 'save'], { ...shown, stock: 5 }]);
    expect(await db.findFirst('part')).toMatchObject({ stock });
  });

  test('a retry asks again, with the input that was refused', async () => {
    const { db, run, log, messages } = await blocksForTest();
    const answers = [{ stock: 1 }, { sku: 'B' }, { sku: 'Z' }];
    await run(
      async (b) =>
        b.editing({
          record: (await b.findFirst('part'))!,
          fields: ['sku'],
          goOn: ['save'],
          onError: 'retry',
        }),
      {
        onPrompt: ({ values }: any) =>
          log.push(values.sku) && { type: 'save', values: answers.shift() },
      },
    );
    expect(log).toEqual(['A', 'A', 'B']);
    expect(messages).toMatchObject([
      { error: { code: 'UNKNOWN_COLUMN' } },
      { error: { code: 'UNIQUE' } },
    ]);
    expect(await db.findFirst('part')).toMatchObject({ sku: 'Z', stock: 0 });
  });

  test('a cancelled prompt is an ENDKEY for the block around it', async () => {
    const { run } = await blocksForTest();
    const call = run((b) => b.editing({ goOn: ['save'] }), { onPrompt: () => undefined });
    expect((await failureOf(call)).code).toBe('CANCELLED');
  });
});

test('editing takes a field that the answer holds behind a getter', async () => {
  class Values {
    done = true;
    get title() {
      return 'Pump';
    }
    get summary() {
      return 'not a field';
    }
  }
  const { run } = await blocksForTest();
  const input = await run((b) => b.editing({ goOn: ['go'], fields: ['done', 'title'] }), {
    onPrompt: () => ({ type: 'go', values: new Values() }),
  });
  expect(input).toEqual({ done: true, title: 'Pump' });
});
