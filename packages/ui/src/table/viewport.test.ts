import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Viewport } from './viewport.js';

test('any row of up to ten million can be scrolled into view, with few others rendered', () => {
  const list = fc.record({
    count: fc.oneof(fc.integer({ min: 1, max: 100 }), fc.integer({ min: 1, max: 10_000_000 })),
    rowHeight: fc.integer({ min: 20, max: 60 }),
    height: fc.integer({ min: 200, max: 1200 }),
    from: fc.nat(9_000_000),
    pick: fc.oneof(fc.nat(), fc.constant(-1)),
  });
  fc.assert(
    fc.property(list, ({ count, rowHeight, height, from, pick }) => {
      const row = (pick + count) % count;
      const scrollTop = new Viewport(count, rowHeight, height, from).scrollTopFor(row);
      const view = new Viewport(count, rowHeight, height, scrollTop);
      const top = view.offsetOf(row) - scrollTop;

      expect(view.contentHeight).toBeLessThan(17_000_000);
      expect(top).toBeGreaterThan(-0.01);
      expect(top + rowHeight).toBeLessThan(height + 0.01);
      expect([view.first <= row, row < view.end]).toEqual([true, true]);
      expect(view.end - view.first).toBeLessThan(height / rowHeight + 15);
    }),
    { seed: 7, numRuns: 2000 },
  );
});
