import { expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { backupReader, backupWriter } from './backup-file.js';
import { seal } from './envelope.js';

test('any flipped bit is noticed, also in the key of a value that nobody would miss', async () => {
  const writer = backupWriter();
  const keys = ['manifest', 'sync:out:1'];
  const put = keys.map((key) => [key, seal(key, [Uint8Array.of(1, 2, 3)])] as const);
  await writer.store.write(0, { put, delete: [] });
  const bytes = new Uint8Array(await writer.finish().arrayBuffer());
  expect(await (await backupReader(new Blob([bytes]))).keys('')).toEqual(keys);

  for (let bit = 0; bit < bytes.length * 8; bit++) {
    const damaged = bytes.with(bit >> 3, bytes[bit >> 3]! ^ (1 << (bit & 7)));
    const { code } = await failureOf(backupReader(new Blob([damaged])));
    expect(['INVALID_FILE', 'STORE_CORRUPT'], `bit ${bit}`).toContain(code);
  }
});
