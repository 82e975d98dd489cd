import { expect, test, vi } from 'vitest';

test('the entry loads without a DOM, and a second copy leaves the first one’s elements defined', async () => {
  const first = await import('./index.js');
  vi.resetModules();
  const second = await import('./index.js');

  expect(second.HfTable).not.toBe(first.HfTable);
  expect(customElements.get('hf-table')).toBe(first.HfTable);
});
