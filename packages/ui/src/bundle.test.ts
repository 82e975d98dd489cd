import { fileURLToPath } from 'node:url';
import { rolldown } from 'rolldown';
import { expect, test } from 'vitest';

// An app that stores its files for offline use downloads even the chunks that it never loads.
test('no chunk of the elements has SQLite, not even one that loads on demand', async () => {
  const input = fileURLToPath(new URL('./index.ts', import.meta.url));
  const bundle = await rolldown({ input, platform: 'browser', logLevel: 'silent' });
  const { output } = await bundle.generate();
  const code = output.map((it) => (it.type === 'chunk' ? it.code : '')).join();

  expect(code.includes('function importCsv')).toBe(true);
  expect(code.match(/sqlite3_|function importSqlite/)?.[0]).toBeUndefined();
});
