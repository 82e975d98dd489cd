import { describe, expect, test } from 'vitest';
import { add, blocksForTest, fail, type Handle } from '../../testing/blocks-for-test.js';
import { failureOf } from '../../testing/open-for-test.js';
import { procedure, type Variable } from '../index.js';

describe('leave and next', () => {
  test('a handle names the loop, and the work so far is kept', async () => {
    const { run, jobs } = await blocksForTest();
    await run((b) =>
      b.repeat((outer, i) =>
        outer.repeat(async (inner, j) => {
          await add(inner, `${i}.${j}`);
          if (j === 1) inner.next();
          if (i === 1) outer.next();
          outer.leave();
        }),
      ),
    );
    expect(await jobs()).toBe('1.1 1.2 2.1 2.2');
  });

  test('next leaves a block that does not loop', async () => {
    const { run, log } = await blocksForTest();
    await run((b) => b.do((block) => log.push('ran') && block.next()));
    expect(log).toEqual(['ran']);
  });

  test('all steering throws one and the same object, which has no stack trace', async () => {
    const { run, log } = await blocksForTest();
    await run((b) =>
      b.repeat({ to: 4 }, (loop, n) => {
        try {
          if (n === 1) loop.next();
          if (n === 2) loop.undo('next');
          loop.return();
        } catch (signal) {
          log.push(signal);
          throw signal;
        }
      }),
    );
    expect([log.length, new Set(log).size]).toEqual([3, 1]);
    expect(log[0]).not.toBeInstanceOf(Error);
    expect(log[0]).not.toHaveProperty('stack');
  });
});

describe('undo', () => {
  test('undoes the inner block, and commits the outer that it leaves', async () => {
    const { run, jobs } = await blocksForTest();
    await run((b) =>
      b.repeat(async (outer) => {
        await add(outer, 'outer');
        await outer.transaction((inner) =>
          add(inner, 'inner').then(() => inner.undo('leave', outer)),
        );
      }),
    );
    expect(await jobs()).toBe('outer');
  });

  test('retries unless told otherwise', async () => {
    const { run, jobs } = await blocksForTest();
    await run(async (b) => {
      await add(b, b.isRetry() ? 'second' : 'first');
      if (!b.isRetry()) b.undo();
    });
    expect(await jobs()).toBe('second');
  });

  test('can return a value or an error', async () => {
    const { run, jobs } = await blocksForTest();
    expect(await run((b) => add(b, 'lost').then(() => b.undo('return', 7)))).toBe(7);
    const call = run((b) => add(b, 'lost').then(() => b.undo('returnError', 'No.')));
    expect(await failureOf(call)).toMatchObject({ code: 'RETURNED_ERROR', message: 'No.' });
    expect(await jobs()).toBe('');
  });

  test('passes from a block without a transaction to the nearest that has one', async () => {
    const { run, jobs } = await blocksForTest();
    await run(async (b) => {
      await b.transaction(async (tx) => {
        await add(tx, 'before');
        await tx.do((plain) => plain.undo('leave'));
        await add(tx, 'after');
      });
      await add(b, 'outer');
    });
    expect(await jobs()).toBe('outer');
  });

  test('aimed outside the transaction, undoes all of it', async () => {
    const { run, jobs } = await blocksForTest({ root: { transaction: 'sub' } });
    await run(async (b) => {
      await add(b, 'own');
      await b.transaction(async (tx) => {
        await add(tx, 'lost');
        await tx.transaction(() => b.undo('leave'));
      });
    });
    expect(await jobs()).toBe('own');
  });
});

describe('procedures', () => {
  test('return ends the nearest procedure from any depth', async () => {
    const { run } = await blocksForTest();
    const find = (p: Handle) => p.forEach('part', (row, { sku }) => row.do((it) => it.return(sku)));
    expect(await run(async (b) => [await b.run(find), 'went on'])).toEqual(['A', 'went on']);
  });

  test('returnError keeps its own work and raises the error in the caller', async () => {
    const { run, jobs } = await blocksForTest();
    const error = new RangeError('too far');
    const refuse = (p: Handle) => add(p, 'kept').then(() => p.returnError(error));
    expect(await run(async (b) => (await b.attempt(() => b.run(refuse))).error === error)).toBe(
      true,
    );
    expect(await jobs()).toBe('kept');
  });

  test('a function yields null for returnError, and may return an array', async () => {
    const { run, messages } = await blocksForTest();
    const halves = procedure({ kind: 'function' }, (f: Handle, n: number) =>
      n % 2 ? f.returnError() : [n / 2, n / 2],
    );
    expect(await run(async (b) => [await b.run(halves, 3), await b.run(halves, 4)])).toEqual([
      null,
      [2, 2],
    ]);
    expect(messages).toEqual([]);
  });

  const endings: [string, object, (p: Handle) => unknown, boolean][] = [
    ['its end', {}, () => {}, true],
    ['return', {}, (p) => p.return(), true],
    ['returnError', {}, (p) => p.returnError(), false],
    ['an error', {}, () => fail(), false],
    ['undo', {}, (p) => p.undo('return'), false],
    ['a return from catch', { catch: (_: unknown, p: Handle) => p.return() }, () => fail(), false],
  ];
  test.each(endings)(
    'after %s, outputs are written back only if it succeeded',
    async (_, options, end, written) => {
      const { run } = await blocksForTest();
      const fill = procedure(
        options,
        (p: Handle, list: Variable<number[]>, stock: Variable<number>) => {
          list.value.push((stock.value = 5));
          return end(p);
        },
      );
      const result = await run(async (b) => {
        const list = b.variable<number[]>([]);
        const own = list.value;
        const part = (await b.findFirst('part'))!;
        await b.attempt(() => b.run(fill, b.output(list), b.output(part, 'stock')));
        return [list.value, part.stock, list.value !== own];
      });
      expect(result).toEqual(written ? [[5], 5, true] : [[], 0, false]);
    },
  );

  test('a trigger can return early, consume its event, or fail its statement', async () => {
    const { run, jobs } = await blocksForTest({
      errorDefault: 'classic',
      triggers: {
        job: {
          async write(b, { title }) {
            if (title === 'early') b.return();
            await b.create('part', { sku: title! });
            if (title === 'consumed') b.consume();
            else fail();
          },
        },
      },
    });
    const outcomes = await run(async (b) => {
      const job = await add(b, 'early');
      await b.update('job', job.id, { title: 'consumed' });
      return [(await b.attempt(() => add(b, 'failing'))).ok, await b.count('part')];
    });
    expect([outcomes, await jobs()]).toEqual([[false, 4], 'early']);
  });
});

describe('try and catch', () => {
  const swallowed: [string, (b: Handle) => unknown, string][] = [
    ['leave', (b) => b.leave(), 'before'],
    ['undo', (b) => b.undo('leave'), ''],
    ['QUIT', (b) => b.quit(), 'before'],
    ['STOP', (b) => b.stop(), ''],
    ['an abnormal end', (b) => b.do(() => JSON.stringify(1n)), ''],
  ];
  describe.each(['next call', 'end of the block'])('up to the %s', (where) => {
    test.each(swallowed)('only hold up %s', async (_, exit, stored) => {
      const { run, jobs } = await blocksForTest();
      const result = await run(async (b) => {
        await add(b, 'before');
        try {
          await exit(b);
        } catch {}
        if (where === 'next call') await add(b, 'after');
        return 'reached';
      }).catch(() => undefined);
      expect([result, await jobs()]).toEqual([undefined, stored]);
    });
  });

  test('catch an error and an ENDKEY', async () => {
    const { run } = await blocksForTest();
    const codes = await run(
      async (b) => [
        await b.get('job', 'none').catch(({ code }) => code),
        await b.prompt('?').catch(({ code }) => code),
      ],
      { onPrompt: () => undefined },
    );
    expect(codes).toEqual(['NOT_FOUND', 'CANCELLED']);
  });
});
