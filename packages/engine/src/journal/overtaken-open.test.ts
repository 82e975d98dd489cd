import { expect, test } from 'vitest';
import { defineApp, defineSchema, t, table } from '../index.js';
import { openEngine } from '../runtime/open-engine.js';
import { memoryStore } from '../store/memory-store.js';
import type { Store } from '../store/store.js';

const schema = defineSchema({ version: 1, tables: { job: table({ id: t.text() }) } });
const app = defineApp({ schema });

const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, [
  'encrypt',
  'decrypt',
]);

/** An empty store. Right after the nth listing or read, another engine opens it and commits. */
function overtakenAfter(nth: number): Store {
  const inner = memoryStore();
  let reads = 0;
  async function overtake<Value>(value: Value) {
    if (++reads !== nth) return value;
    const other = await openEngine(app, { store: inner, key });
    await other.create('job', { id: 'a' });
    await other.close();
    return value;
  }
  return {
    ...inner,
    read: (keys) => inner.read(keys).then(overtake),
    keys: (prefix) => inner.keys(prefix).then(overtake),
  };
}

test('an encrypted database that another engine makes just before the claim is opened', async () => {
  const db = await openEngine(app, { store: overtakenAfter(1), key });
  expect(await db.list('job')).toEqual([{ id: 'a' }]);
  await db.close();
});

test('an engine that is overtaken at any read after its claim reports no damage', async () => {
  const outcomes = new Set<string>();
  for (let nth = 2; nth <= 10; nth++) {
    const opening = openEngine(app, { store: overtakenAfter(nth), key });
    outcomes.add(
      await opening.then(
        (db) => db.close().then(() => 'opens'),
        ({ code }) => code,
      ),
    );
  }
  expect([...outcomes]).toEqual(['LEADER_LOST', 'opens']);
});
