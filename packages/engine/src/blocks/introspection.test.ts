import { describe, expect, test } from 'vitest';
import { blocksForTest } from '../../testing/blocks-for-test.js';
import type { BlockInfo } from '../index.js';

test('a block reports what it is and where it stands', async () => {
  const { run } = await blocksForTest({ root: { transaction: 'sub' } });
  const infos: BlockInfo[] = [];
  await run((b) => {
    infos.push(b.info);
    return b.transaction({ label: 'pair', to: 2 }, (tx) => {
      infos.push(tx.info);
      return tx.do({ onQuit: 'leave', finally: (it) => infos.push(it.info) }, (it) =>
        it.undo('leave'),
      );
    });
  });
  const [root, first, inner, second] = infos;
  expect(root).toEqual({
    kind: 'procedure',
    label: 'main',
    depth: 0,
    transactionLevel: 0,
    transactionId: undefined,
    openedTransaction: false,
    handles: ['error', 'endkey'],
    undone: false,
  });
  expect(first).toMatchObject({
    kind: 'transaction',
    label: 'pair',
    depth: 1,
    transactionLevel: 1,
    openedTransaction: true,
  });
  expect(inner).toMatchObject({
    depth: 2,
    transactionLevel: 2,
    transactionId: first!.transactionId,
    openedTransaction: false,
    handles: ['quit'],
    undone: true,
  });
  expect(second!.transactionId).toBeGreaterThan(first!.transactionId!);
});

describe('statistics', () => {
  test('are not kept unless asked for', async () => {
    const { db, run } = await blocksForTest();
    await run(() => {});
    expect(await db.monitor.statistics()).toEqual([]);
  });

  test('count runs, iterations and undos by label, the most time-consuming first', async () => {
    const { db, run } = await blocksForTest({ statistics: true });
    for (const _ of [1, 2]) {
      await run((b) =>
        b.forEach('part', { label: 'parts' }, (row, _, n) => n === 2 && row.undo('next')),
      );
    }
    const rows = (await db.monitor.statistics()).filter(({ context }) => context === 'main');
    expect(rows).toMatchObject([
      { kind: 'procedure', label: 'main', runs: 2, iterations: 2, undone: 0 },
      {
        kind: 'forEach',
        label: 'parts',
        runs: 2,
        iterations: 6,
        undone: 2,
        milliseconds: expect.any(Number),
      },
    ]);
  });

  test.each([
    ['plain', 'plain'],
    ['a,"b"\nc', '"a,""b""\nc"'],
    ['=1+1', "'=1+1"],
    ['\t@x', '"\'\t@x"'],
  ])('in CSV, the label %j stays text', async (label, cell) => {
    const { db, run } = await blocksForTest({ statistics: true });
    await run((b) => b.do({ label }, () => {}));
    const csv = await db.monitor.statisticsCsv();
    expect(csv).toMatch(/^context,kind,label,runs,iterations,undone,milliseconds\r\n/);
    expect(csv).toContain(`\r\nmain,do,${cell},1,1,0,`);
  });
});
