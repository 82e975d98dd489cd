import { describe, expect, test, vi } from 'vitest';
import { schema } from '../../../testing/field-app.js';
import { openForTest } from '../../../testing/open-for-test.js';
import { watchedStore } from '../../../testing/watched-store.js';
import { type Block, defineApp, procedure } from '../../index.js';
import type { Operation } from '../../protocol/messages.js';
import { fromWire } from '../../protocol/wire-error.js';

const app = defineApp({
  schema,
  procedures: {
    each: procedure({ transaction: 'sub' }, async (b: Block<typeof schema>, ...skus: string[]) => {
      for (const sku of skus) await b.transaction((inner) => inner.create('part', { sku }));
    }),
  },
});

async function open() {
  const disk = watchedStore();
  const { engine } = await openForTest(app, disk.store);
  const identity = { tab: 'page', user: undefined };
  const session = engine.attach({ identity, keepsReceipts: true, post() {} });
  /** With `run`, the request is one that was sent before. */
  const send = async (operation: Operation, run?: boolean, id = 1) => {
    const again = run === undefined ? undefined : { run, firstSent: Date.now() };
    const reply = await session.request({ id, oldestPending: 1, operation, again });
    return 'error' in reply ? fromWire(reply.error) : reply.value;
  };
  return { ...disk, send };
}

const each = (...args: string[]): Operation => ({ kind: 'procedure', name: 'each', args });

describe('a call that is sent again after its write fell into doubt', () => {
  async function doubted(call: Operation, { lands = true, passed = 0 } = {}) {
    const { store, fates, send } = await open();
    const read = vi.spyOn(store, 'read');
    for (let at = 0; at < passed; at++) fates.push((apply) => apply());
    fates.push(async (apply) => {
      if (lands) await apply();
      read.mockRejectedValue(new Error('connection lost'));
      throw new Error('connection lost');
    });
    expect(await send(call)).toMatchObject({ inDoubt: true });
    return { send, mend: () => read.mockRestore() };
  }

  test.for([true, false])('is still in doubt (may run again: %s)', async (run) => {
    const { send, mend } = await doubted(each('a'));
    expect(await send(each('a'), run)).toMatchObject({ code: 'STORE_FAILED', inDoubt: true });
    mend();
    expect(await send(each('a'), run)).toMatchObject({ code: 'STORE_FAILED', inDoubt: true });
  });

  test('says how many transactions it had stored before', async () => {
    const { send } = await doubted(each('a', 'b'), { passed: 1 });
    expect(await send(each('a', 'b'), true)).toMatchObject({ inDoubt: true, stored: 1 });
  });

  test('has stored nothing once the write turns out to be missing', async () => {
    const { send, mend } = await doubted(each('a'), { lands: false });
    mend();
    expect(await send(each('a'), false)).toMatchObject({ code: 'LEADER_LOST', stored: 0 });
  });

  test('leaves no doubt about another call', async () => {
    const { send } = await doubted(each('a'));
    expect(await send(each('b'), false, 2)).toMatchObject({ code: 'LEADER_LOST', stored: 0 });
  });
});

test.for<Operation>([
  { kind: 'changeKey', current: 'old', next: 'new' },
  { kind: 'sync', action: 'discard', args: ['id'] },
])('$kind has no receipt, so it is never told that it stored nothing', async (operation) => {
  const { send } = await open();
  const error = await send(operation, false);
  expect(error).toMatchObject({ code: 'LEADER_LOST' });
  expect((error as { stored?: number }).stored).toBeUndefined();
});
