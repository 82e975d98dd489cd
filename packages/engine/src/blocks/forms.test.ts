import { describe, expect, test } from 'vitest';
import { add, blocksForTest, fail, type Handle } from '../../testing/blocks-for-test.js';
import { failureOf } from '../../testing/open-for-test.js';

type Open = (b: Handle, body: (b: Handle) => unknown) => Promise<unknown>;
const opens: [string, Open, inside: number, outside: number, handles: string][] = [
  ['do', (b, body) => b.do(body), 1, 0, ''],
  ['do with a handler', (b, body) => b.do({ onStop: 'leave' }, body), 2, 0, 'stop'],
  ['do with a catch', (b, body) => b.do({ catch() {} }, body), 2, 0, 'error'],
  ['transaction', (b, body) => b.transaction(body), 2, 1, 'error'],
  ['repeat', (b, body) => b.repeat({ to: 1 }, body), 2, 0, 'error,endkey'],
  ['forEach', (b, body) => b.forEach('part', { limit: 1 }, body), 2, 0, 'error,endkey'],
  ['forFirst', (b, body) => b.forFirst('part', body), 2, 0, 'error,endkey'],
  ['forLast', (b, body) => b.forLast('part', body), 2, 0, 'error,endkey'],
  ['editing', (b, body) => b.editing({ goOn: ['go'] }, body), 2, 0, 'error'],
  ['run', (b, body) => b.run(body), 2, 0, 'error,endkey'],
];

test.each(opens)(
  '%s has its default transaction and handlers',
  async (_, open, inside, outside, handles) => {
    const { run, log } = await blocksForTest({ root: { transaction: 'none' } });
    const look = ({ info }: Handle) => log.push([info.transactionLevel, String(info.handles)]);
    await run(
      async (b) => {
        await b.transaction((tx) => open(tx, look));
        await open(b, look);
      },
      { onPrompt: () => 'go' },
    );
    expect(log).toEqual([
      [inside, handles],
      [outside, handles],
    ]);
  },
);

describe('transactions', () => {
  test('a call is one transaction, and takes finished sub-transactions with it', async () => {
    const { run, jobs } = await blocksForTest();
    const call = run(async (b) => {
      await b.transaction((tx) => add(tx, 'inner'));
      fail();
    });
    await expect(call).rejects.toThrow('failed');
    expect(await jobs()).toBe('');
  });

  test('a batch commits iteration by iteration, and each is stored before the next', async () => {
    const { run, jobs, log } = await blocksForTest({ root: { transaction: 'sub' } });
    const call = run((b) =>
      b.forEach('part', { transaction: 'full' }, async (row, { sku }) => {
        log.push(await jobs());
        await add(row, sku);
        if (sku === 'C') fail();
      }),
    );
    await expect(call).rejects.toThrow('failed');
    expect(log).toEqual(['', 'A', 'A B']);
    expect(await jobs()).toBe('A B');
  });

  test('a write outside a transaction is one of its own, which no undo reaches', async () => {
    const { run, jobs } = await blocksForTest({ root: { transaction: 'sub' } });
    await run((b) => b.repeat((loop) => add(loop, 'kept').then(() => loop.undo('leave'))));
    expect(await jobs()).toBe('kept');
  });

  test.each(['end', 'leave', 'next', 'return', 'quit'] as const)(
    '%s validates, then commits',
    async (exit) => {
      const { run, jobs, log } = await blocksForTest();
      await run(async (b) => {
        b.participate({ validate: () => log.push('validate'), commit: () => log.push('commit') });
        await add(b, 'kept');
        if (exit !== 'end') b[exit]();
      });
      expect(log).toEqual(['validate', 'commit']);
      expect(await jobs()).toBe('kept');
    },
  );

  test('a failed validation is an error in that block, whatever exit was under way', async () => {
    const { run, jobs, log } = await blocksForTest();
    const result = await run(async (b) => {
      await b.transaction({ catch: (error) => log.push(error) }, async (tx) => {
        await add(tx, 'lost');
        tx.build('part', { stock: 1 });
        tx.return('early');
      });
      return 'late';
    });
    expect([result, await jobs()]).toEqual(['late', '']);
    expect(log).toMatchObject([{ code: 'VALIDATION', field: 'sku' }]);
  });
});

describe('loops', () => {
  test.each([
    [{ to: 3 }, [1, 2, 3]],
    [{ from: 5, to: 0, by: -2 }, [5, 3, 1]],
    [{ from: 2, to: 1 }, []],
  ])('%o counts %j', async (options, counters) => {
    const { run, log } = await blocksForTest();
    await run((b) => b.do(options, (_, n) => log.push(n)));
    expect(log).toEqual(counters);
  });

  test('to is read again before each iteration, and combines with while', async () => {
    const { run, log } = await blocksForTest();
    await run(async (b) => {
      await b.do({ to: () => 4 - log.length }, (_, n) => log.push(n));
      await b.transaction({ to: 9, while: () => log.length < 5 }, (_, n) => log.push(n));
    });
    expect(log).toEqual([1, 2, 1, 2, 3]);
  });

  test('while can read through the handle of the block around the loop', async () => {
    const { run, jobs } = await blocksForTest();
    await run((b) =>
      b.repeat({ while: async () => (await b.count('job')) < 2 }, (loop, n) => add(loop, `${n}`)),
    );
    expect(await jobs()).toBe('1 2');
  });

  test('the record is fetched before while is tested', async () => {
    const found: string[] = [];
    const { run } = await blocksForTest({
      triggers: { part: { find: (_, { sku }) => found.push(sku) } },
    });
    const once = () => found.push('while') < 3;
    await run((b) => b.forEach('part', { while: once }, (_, __, n) => found.push(`body ${n}`)));
    expect(found).toEqual(['A', 'while', 'body 1', 'B', 'while']);
  });

  test('forFirst and forLast run once, or not at all, and a loop gives no result', async () => {
    const { run } = await blocksForTest();
    const results = await run(async (b) => [
      await b.forFirst('part', (_, { sku }) => sku),
      await b.forLast('part', (_, { sku }) => sku),
      await b.forFirst('job', () => fail()),
      await b.do({ to: 2 }, () => 'ignored'),
    ]);
    expect(results).toEqual(['A', 'C', undefined, undefined]);
  });

  test('a record that is locked is an error of its iteration alone', async () => {
    const { db, run, log, messages } = await blocksForTest();
    const other = await db.begin();
    await other.updateMany('part', { where: { sku: 'B' } }, { stock: 1 });
    const options = { lock: 'exclusive', wait: 0, onError: 'next' } as const;
    await run((b) => b.forEach('part', options, (_, { sku }) => log.push(sku)));
    expect(log).toEqual(['A', 'C']);
    expect(messages).toMatchObject([{ error: { code: 'LOCKED' } }]);
  });

  test('a retry fetches a record again that could not be locked', async () => {
    const { db, run, log } = await blocksForTest();
    const other = await db.begin();
    await other.updateMany('part', { where: { sku: 'B' } }, { stock: 1 });
    const answers = [() => other.commit().then(() => 'yes')];
    await run(
      (b) =>
        b.forEach(
          'part',
          { lock: 'exclusive', wait: 0, catch: (_, row) => row.prompt('Again?') },
          (_, { sku }, n) => log.push(sku + n),
        ),
      { onPrompt: () => answers.pop()?.() },
    );
    expect(log).toEqual(['A1', 'B2', 'C3']);
  });
});

describe('nesting', () => {
  const nest = (b: Handle, more: number): Promise<unknown> =>
    more === 0 ? add(b, `depth ${b.info.depth}`) : b.transaction((tx) => nest(tx, more - 1));

  test('1,000 blocks can be open', async () => {
    const { run, jobs } = await blocksForTest();
    await run((b) => nest(b, 999));
    expect(await jobs()).toBe('depth 999');
  });

  test('one more is refused, and no handler takes that', async () => {
    const { run } = await blocksForTest({ root: { onError: 'leave' } });
    expect(await failureOf(run((b) => nest(b, 1000)))).toMatchObject({
      code: 'LIMIT_EXCEEDED',
      limit: 1000,
    });
  });
});
