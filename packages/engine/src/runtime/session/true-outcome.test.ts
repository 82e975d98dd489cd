import { describe, expect, onTestFinished, test } from 'vitest';
import { app } from '../../../testing/boundary-app.js';
import { failureOf, openForTest } from '../../../testing/open-for-test.js';
import { memoryStore, openEngine } from '../../engine.js';
import type { Message } from '../../index.js';

describe.each(['url', 'function', 'throws'])('with a computed field of the kind "%s"', (kind) => {
  const reason = kind === 'throws' ? /no such link/ : /\.target is (an instance of URL|a function)/;

  test('a create, an update and a save fail, and store nothing', async () => {
    const { db } = await openForTest(app);
    const stored = await db.create('link', { id: 1, kind: 'plain' });
    await expect(db.create('link', { id: 2, kind })).rejects.toThrow(reason);
    await expect(db.update('link', 1, { kind })).rejects.toThrow(reason);
    const draft = await db.draft('link', 1);
    draft.set({ kind });
    await expect(draft.save()).rejects.toThrow(reason);
    expect(await db.list('link')).toEqual([stored]);
  });

  test("a write that fails in a page's transaction is not committed with it", async () => {
    const { db } = await openForTest(app);
    const transaction = await db.begin();
    await expect(transaction.create('link', { id: 1, kind })).rejects.toThrow(reason);
    const commit = expect(transaction.commit());
    await (kind === 'throws' ? commit.resolves.toBeUndefined() : commit.rejects.toThrow(reason));
    expect(await db.count('link')).toBe(0);
  });

  test('a read fails, and names the cause', async () => {
    const { db } = await openForTest(app);
    await db.createMany('link', [{ id: 1, kind }]);
    await expect(db.get('link', 1)).rejects.toThrow(reason);
  });
});

test.each(['returnsUrl', 'readsThenReturnsUrl'] as const)(
  '%s fails with nothing stored',
  async (name) => {
    const { db } = await openForTest(app);
    expect((await failureOf(db.call[name]())).code).toBe('MISUSE');
    expect(await db.count('job')).toBe(0);
  },
);

test.each(['returnsUrlFinally', 'returnsUrlLast'] as const)(
  '%s has stored its work, so it succeeds with a warning',
  async (name) => {
    const { db } = await openForTest(app);
    const messages: Message[] = [];
    expect(await db.with({ onMessage: (it) => messages.push(it) }).call[name]()).toBeUndefined();
    expect(messages).toEqual([{ level: 'warning', text: expect.stringContaining('URL') }]);
    expect(await db.count('job')).toBe(1);
  },
);

test('under openEngine, a single call gives a computed field of any kind', async () => {
  const db = await openEngine(app, { store: memoryStore() });
  onTestFinished(() => db.close());
  expect((await db.create('link', { id: 1, kind: 'url' })).target).toBeInstanceOf(URL);
  expect((await db.get('link', 1)).target).toBeInstanceOf(URL);
});
