import { expect } from 'vitest';
import { sql } from '../../src/index.js';
import { chunkKeysOf } from '../../src/journal/manifest.js';
import { firstSeqOf, storeKeys } from '../../src/store/store-keys.js';
import { contentsOf } from '../watched-store.js';
import type { Disk } from './disk.js';
import { expectNone, without } from './history.js';
import { readView, wordsOf } from './payments-app.js';
import type { User } from './user.js';

/** Checks a database that was opened after the last fault against all that its callers were told. */
export async function expectFinalState(user: User, disk: Disk): Promise<void> {
  await expectData(user);
  expectRefusedNeverLanded(user, disk);
  await expectErased(user, disk);
  await expectNoOrphans(user, disk);
}

async function expectData({ db, history }: User): Promise<void> {
  history.expectTrueOf(await readView(db));
  const [payee] = await db.list('account', { where: { id: 2 } });
  const receipt = payee && Number(await (await db.readFile(payee.receipt!)).text());
  const serial = await db.queryValue(sql`SELECT max(serial) FROM payment`);
  expect(receipt ?? null, 'the file of the last payment').toBe(serial);
  expect(await db.queryValue(sql`PRAGMA integrity_check`)).toBe('ok');
}

export async function expectNoUnusedChunks({ engine }: User, { store }: Disk): Promise<void> {
  const used = chunkKeysOf(engine.data.checkpointer.manifest);
  expectNone(without(await store.keys(storeKeys.chunks), used), 'orphans before reopening');
}

/** The store holds nothing that the database does not need. */
async function expectNoOrphans({ db, engine }: User, { store }: Disk): Promise<void> {
  const { manifest } = engine.data.checkpointer;
  const [payee] = await db.list('account', { where: { id: 2 } });
  const segments = await store.keys(storeKeys.segments);
  const needed = [
    ...[storeKeys.head, storeKeys.manifest, storeKeys.keyring],
    ...(await store.keys(storeKeys.reserve)),
    ...(manifest.isPatched ? [storeKeys.patch] : []),
    ...chunkKeysOf(manifest),
    ...manifest.history.map(({ first }) => storeKeys.pack(first)),
    ...segments.filter((key) => firstSeqOf(key) > manifest.seq),
    ...(payee ? [storeKeys.file(payee.receipt!.id)] : []),
  ];
  expectNone(without(await store.keys(''), needed), 'orphans');
}

/** A later commit can write over a refused one that had landed, so the last state does not prove this. */
function expectRefusedNeverLanded({ history }: User, { segments }: Disk): void {
  const refused = history.idsOf('payment', 'not stored');
  for (const segment of segments) expectNone(lettersIn(segment, refused), 'refused, but stored');
}

async function expectErased({ history }: User, { store }: Disk): Promise<void> {
  if (history.erased.length === 0) return;
  for (const [key, value] of await contentsOf(store))
    expectNone(lettersIn(value, history.erased), `erased, but still in ${key}`);
}

/** It finds none in an encrypted value. */
function lettersIn({ buffer, byteOffset, length }: Uint8Array, ids: number[]): number[] {
  const bytes = Buffer.from(buffer, byteOffset, length);
  return ids.filter((id) => bytes.includes(wordsOf(id)));
}
