import { describe, expect, test, vi } from 'vitest';
import { add, blocksForTest, fail } from '../../testing/blocks-for-test.js';
import { failureOf } from '../../testing/open-for-test.js';
import type { Finalizer, Participant } from '../index.js';

const participant = (log: unknown[], name: string): Participant => ({
  validate: (full) => log.push(`${name} validate ${full}`),
  commit: (full) => log.push(`${name} commit ${full}`),
  rollbackPending: () => log.push(`${name} pending`),
  rollback: (full) => log.push(`${name} rollback ${full}`),
});
const finalizer = (log: unknown[], name: string): Finalizer => ({
  iterate: () => log.push(`${name} iterate`),
  retry: () => log.push(`${name} retry`),
  failed: () => log.push(`${name} failed`),
  finished: () => log.push(`${name} finished`),
});

describe('participants', () => {
  test('hear their own block end, last first, and transaction-level ones hear once, at the end', async () => {
    const { run, log } = await blocksForTest();
    const whole = participant(log, 'whole');
    await run(async (b) => {
      b.participate(participant(log, 'first'));
      await b.repeat({ to: 2 }, (loop) => loop.participate(whole, 'transaction'));
      await b.transaction((tx) => tx.participate(participant(log, 'sub')));
      b.participate(participant(log, 'second'));
      b.participate(participant(log, 'withdrawn'))();
    });
    expect(log).toEqual([
      'sub validate false',
      'sub commit false',
      ...['validate', 'commit'].flatMap((hook) =>
        ['second', 'first', 'whole'].map((name) => `${name} ${hook} true`),
      ),
    ]);
  });

  test('hear of an undo before the blocks inside have unwound', async () => {
    const { run, log } = await blocksForTest();
    await run((b) => {
      b.participate(participant(log, 'outer'));
      return b.transaction((tx) => tx.participate(participant(log, 'inner')) && b.undo('leave'));
    });
    expect(log).toEqual([
      'inner pending',
      'outer pending',
      'inner rollback false',
      'outer rollback true',
    ]);
  });

  test('are not promised an undo that a finally then calls off', async () => {
    const { run, log } = await blocksForTest();
    await run((b) => {
      b.participate(participant(log, 'outer'));
      return b.transaction({ finally: (tx) => tx.return() }, () => b.undo('leave'));
    });
    expect(log).toEqual(['outer validate true', 'outer commit true']);
  });

  test('hear nothing outside a transaction', async () => {
    const { run, log } = await blocksForTest({ root: { transaction: 'sub' } });
    await run((b) => b.participate(participant(log, 'idle')) && add(b, 'job'));
    expect(log).toEqual([]);
  });

  test.each(['validate', 'persist'])('refuse the commit by a throw from %s', async (hook) => {
    vi.spyOn(console, 'error').mockImplementation(() => {});
    const { run, log, jobs } = await blocksForTest();
    const call = run(
      (b) =>
        b.participate({ [hook]: async () => fail(), rollback: () => log.push('undone') }) &&
        add(b, 'lost'),
    );
    await expect(call).rejects.toThrow('failed');
    expect([log, await jobs()]).toEqual([['undone'], '']);
  });
});

describe('finalizers', () => {
  test.each(['full', 'none'] as const)(
    'are called first to last, once each, with transaction %s',
    async (transaction) => {
      const { run, log } = await blocksForTest({ root: { transaction } });
      const both = [finalizer(log, 'a'), finalizer(log, 'b')];
      await run((b) =>
        b.repeat({ to: 2 }, (loop, n) => {
          for (const each of both) loop.addFinalizer(each);
          loop.addFinalizer(finalizer(log, 'removed'))();
          if (n === 1 && !loop.isRetry()) loop.undo();
        }),
      );
      expect(log).toEqual(['retry', 'iterate', 'finished'].flatMap((it) => [`a ${it}`, `b ${it}`]));
    },
  );

  test('attach to the block, an outer one, the loop, the procedure or the context', async () => {
    const { run, log } = await blocksForTest();
    await run((b) => {
      b.listen({ blockEnd: ({ kind }) => log.push(`/${kind}`) });
      return b.run((p) =>
        p.repeat({ to: 1 }, (loop) =>
          loop.transaction((outer) =>
            outer.do((it) => {
              for (const to of ['context', 'procedure', 'loop', 'block'] as const) {
                it.addFinalizer({ finished: () => log.push(to) }, to);
              }
              outer.addFinalizer({ finished: () => log.push('outer') });
            }),
          ),
        ),
      );
    });
    expect(log.join(' ')).toBe(
      'block /do outer /transaction loop /repeat procedure /procedure context /procedure',
    );
  });

  test('hear that a block failed to start, which its own handler does not take', async () => {
    const { run, log } = await blocksForTest();
    const finalizers = [finalizer(log, 'a')];
    const call = run((b) => b.forEach('none' as 'job', { finalizers, onError: 'leave' }, () => {}));
    expect([(await failureOf(call)).code, log]).toEqual([
      'UNKNOWN_TABLE',
      ['a failed', 'a finished'],
    ]);
  });
});

describe('listeners', () => {
  test('a factory makes one set for each context, which hears every block', async () => {
    const heard: string[][] = [];
    const { run } = await blocksForTest({
      listeners({ name }) {
        if (name !== 'main') return undefined;
        const own = heard[heard.push([]) - 1]!;
        return {
          blockStart: ({ kind }) => own.push(kind),
          blockEnd: ({ kind }) => own.push(`/${kind}`),
          contextEnd: () => own.push('end'),
        };
      },
    });
    await run((b) => b.repeat({ to: 2 }, () => {}));
    await run(() => {});
    expect(heard.map((it) => it.join(' '))).toEqual([
      'procedure repeat /repeat /procedure end',
      'procedure /procedure end',
    ]);
  });

  test('batch listeners bracket a write of several fields', async () => {
    const { run, log } = await blocksForTest();
    await run(async (b) => {
      const { id } = await add(b, 'job');
      const remove = b.listen({
        batchStart: ({ fields }) => log.push(fields),
        batchEnd: () => log.push('end'),
      });
      await b.update('job', id, { title: 'x', done: true });
      remove();
      await b.update('job', id, { title: 'y', done: false });
    });
    expect(log).toEqual([['title', 'done'], 'end']);
  });

  test('each condition is heard once, from the innermost block, even if its error is an old one', async () => {
    const { run, log } = await blocksForTest({ root: { finally: () => fail() } });
    const error = new Error('shared');
    const call = run(async (b) => {
      b.listen({ condition: ({ condition, block }) => log.push(`${condition} ${block.depth}`) });
      for (const _ of [1, 2])
        await b.attempt(() => b.do((it) => it.do(() => Promise.reject(error))));
      for (const exit of ['endkey', 'stop', 'quit'] as const) {
        await b.repeat({ onStop: 'leave', onQuit: 'leave' }, (loop) => loop.do((it) => it[exit]()));
      }
    });
    await expect(call).rejects.toThrow('failed');
    expect(log).toEqual(['error 2', 'error 2', 'endkey 2', 'stop 2', 'quit 2', 'error 0']);
  });

  test('a veto passes a STOP on past a block', async () => {
    const { run } = await blocksForTest({ root: { onStop: { action: 'return', value: 'outer' } } });
    const result = await run((b) => {
      b.listen({ vetoStop: ({ label }) => label === 'inner' });
      return b.do({ label: 'inner', onStop: 'leave' }, (it) => it.stop());
    });
    expect(result).toBe('outer');
  });
});

test('hooks that throw stop no other: all are logged, and the first is raised after the block', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  const { run, log, jobs } = await blocksForTest();
  const raised = await run((b) =>
    b
      .transaction({ onError: 'leave' }, async (tx) => {
        tx.participate({ commit: () => log.push('commit') });
        tx.participate({ commit: async () => fail('first') });
        tx.addFinalizer({ finished: () => fail('second') });
        tx.addFinalizer({ finished: () => log.push('finished') });
        await add(tx, 'kept');
      })
      .catch(({ message }) => message),
  );
  expect([raised, log, await jobs()]).toEqual(['first', ['commit', 'finished'], 'kept']);
  expect(logged.mock.calls.map(([, error]) => error.message)).toEqual(['first', 'second']);
});
