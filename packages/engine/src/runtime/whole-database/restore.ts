import type { CommittedData } from '../../commits/committed-data.js';
import type { Opened } from '../../commits/opened.js';
import { hasCode, HoldfastError } from '../../errors/holdfast-error.js';
import { writeCheckpoint } from '../../journal/checkpoint.js';
import { decodeSegment } from '../../journal/entry-codec.js';
import { headPut, type Manifest } from '../../journal/manifest.js';
import { RESIDUE_ANYWHERE } from '../../sqlite/file-format.js';
import { SqliteError } from '../../sqlite/sqlite-error.js';
import { backupReader, invalidBackup } from '../../store/backup-file.js';
import type { Secret } from '../../store/keyring.js';
import { overlayStore } from '../../store/overlay-store.js';
import type { SealedStore } from '../../store/sealed-store.js';
import { isInDoubt } from '../../store/store-failures.js';
import { storeKeys } from '../../store/store-keys.js';
import { type StoreWrite, superseded } from '../../store/store.js';
import type { ContextServices } from '../context/context-services.js';
import type { Context } from '../context/context.js';
import { filesExpectedIn, fileKeysIn } from '../opening/file-keys.js';
import { openData } from '../opening/open-data.js';
import { replaceInMemory } from './replace-data.js';

/**
 * Opens a backup beside the running database, migrates it if it is older, and reads every byte of it.
 * Only then is it stored, as a checkpoint, so that one write switches from the old data to the new.
 */
export async function restore(
  { app, data }: ContextServices,
  context: Context,
  file: Blob,
  secret: Secret | undefined,
): Promise<void> {
  const backup = await withBackupErrors(async () => {
    const values = await backupReader(file);
    const keys = await values.keys('');
    if (!keys.includes(storeKeys.manifest)) throw invalidBackup('is cut short');
    const credentials = keys.includes(storeKeys.keyring)
      ? { secret, access: data.store.access }
      : {};
    return openData(app, data.model, overlayStore(values), credentials);
  });
  try {
    const files = await filesExpectedIn(
      backup.store,
      app,
      fileKeysIn(backup.tables.connection, data.model),
    );
    const packs = await withBackupErrors(() => verify(backup, files));
    for (const table of data.model.storedTables) await context.locks.takeTable(table, 'exclusive');
    await data.checkpointer.exclusively((manifest) =>
      data.checkpointer.lock.withoutCommits(() =>
        replace(data, manifest, context, backup, files, packs),
      ),
    );
  } finally {
    backup.tables.connection.close();
  }
}

/**
 * Checks the backup's database, files and history. Returns the history, which is small enough to
 * keep in memory.
 */
async function verify(
  { store, tables, manifest }: Opened,
  files: Set<string>,
): Promise<StoreWrite['put']> {
  const { connection } = tables;
  const foreign = connection.value(
    "SELECT name FROM sqlite_schema WHERE type IN ('trigger', 'view') LIMIT 1",
  );
  if (foreign !== undefined || connection.value('PRAGMA quick_check(1)') !== 'ok')
    throw invalidBackup('holds a damaged database');
  for (const key of files) await store.read([key]);
  const keys = manifest.history.map(({ first }) => storeKeys.pack(first));
  const packs = (await store.read(keys)).map((content, at) => [keys[at]!, content] as const);
  for (const [key, content] of packs) Array.from(decodeSegment(key, content));
  return packs;
}

async function replace(
  data: CommittedData,
  previous: Manifest,
  context: Context,
  backup: Opened,
  files: Set<string>,
  packs: StoreWrite['put'],
): Promise<void> {
  const { store, journal, sequences } = data;
  const present = new Set(await store.keys(storeKeys.files));
  const missing = [...files].filter((key) => !present.has(key));
  const earlierKeys = new Set(await store.keys(''));
  const seq = Math.max(journal.lastSeq, backup.state.seq) + 1;
  context.outcome = { value: undefined };
  const receipt = context.receipt();
  const image = backup.tables.connection.snapshot();
  sequences.catchUp(backup.state.sequences);

  try {
    for (const key of missing) {
      context.stack.unwinding.check();
      await store.write({ put: [[key, (await backup.store.read([key]))[0]!]], delete: [] });
    }
    const receipts = data.receipts.current().concat(receipt ?? []);
    const state = {
      seq,
      layout: data.model.layout,
      sequences: sequences.values,
      receipts,
      history: backup.manifest.history,
      upgrades: backup.state.upgrades,
      residueSince: backup.state.residueSince === undefined ? undefined : RESIDUE_ANYWHERE,
    };
    const unsent = await data.replica?.restore(backup, seq);
    const along = {
      put: [...packs, headPut(seq), ...(unsent?.put ?? [])],
      delete: [...present].filter((key) => !files.has(key)).concat(unsent?.delete ?? []),
    };
    context.stack.unwinding.check();
    data.checkpointer.adopt(await writeCheckpoint(store, previous, image, state, along));
    unsent?.done();
  } catch (thrown) {
    if (isInDoubt(thrown)) {
      // Only reopening the store can tell which data it has. The caller must get the in-doubt
      // error, and not that of the close or of an abort that came meanwhile.
      context.ignoreInterrupts();
      data.events.superseded(superseded());
    } else {
      await dropCopiedFiles(store, earlierKeys).catch(() => {});
    }
    throw thrown;
  }

  if (receipt) data.receipts.add(receipt);
  context.ignoreInterrupts();
  replaceInMemory(
    data,
    image,
    seq,
    context,
    new HoldfastError('STOPPED', 'The database was restored from a backup meanwhile.'),
  );
}

/** Deletes the files that a failed restore has copied, and sync's copies of files too. */
async function dropCopiedFiles(store: SealedStore, earlierKeys: Set<string>): Promise<void> {
  const isCopied = (key: string): boolean => key.includes(storeKeys.files) && !earlierKeys.has(key);
  await store.write({ put: [], delete: (await store.keys('')).filter(isCopied) });
}

async function withBackupErrors<Value>(read: () => Promise<Value>): Promise<Value> {
  try {
    return await read();
  } catch (thrown) {
    if (hasCode(thrown, 'STORE_CORRUPT'))
      throw invalidBackup(`is damaged in "${thrown.storeKey}"`, thrown);
    if (hasCode(thrown, 'STORE_FAILED')) throw invalidBackup('cannot be read', thrown);
    if (hasCode(thrown, 'VERSION_CHANGED'))
      throw invalidBackup('is from a newer version of the app', thrown);
    throw thrown instanceof SqliteError
      ? invalidBackup('holds a damaged database', thrown)
      : thrown;
  }
}
