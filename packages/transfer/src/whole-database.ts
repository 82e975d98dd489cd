import type { App, Database } from '../../engine/src/index.js';
import { clientOf, secretOf } from '../../engine/src/internal.js';
import { readTransferOptions } from './options/read-options.js';
import { blobOf, type FileSource } from './text/decode-text.js';

interface Cancellable {
  /** Aborting rejects with `STOPPED`. */
  readonly signal?: AbortSignal;
}

/** Everything that is committed, files and history included, as one file. It is encrypted if the database is. */
export async function backup<A extends App>(
  db: Database<A>,
  options: Cancellable = {},
): Promise<Blob> {
  options = readTransferOptions('backup', options, ['signal']);
  return (await clientOf(db).send({ kind: 'backup' }, options)) as Blob;
}

/**
 * Replaces all data by a backup's, in every tab, or changes nothing. A backup of an older version is
 * migrated. An encrypted one from another database needs the passphrase or key that it was made under.
 */
export async function restore<A extends App>(
  db: Database<A>,
  file: FileSource,
  options: Cancellable & { readonly passphrase?: string; readonly key?: CryptoKey } = {},
): Promise<void> {
  options = readTransferOptions('restore', options, ['signal', 'passphrase', 'key']);
  const operation = { kind: 'restore', file: blobOf(file), secret: secretOf(options) } as const;
  await clientOf(db).send(operation, { signal: options.signal });
}

/** The data as a file for any SQLite tool, never encrypted. Files go in the table `holdfast_file`. */
export async function exportSqlite<A extends App>(
  db: Database<A>,
  options: Cancellable & { readonly files?: boolean } = {},
): Promise<Blob> {
  options = readTransferOptions('exportSqlite', options, ['signal', 'files']);
  const { files = true, signal } = options;
  return (await clientOf(db).send({ kind: 'exportSqlite', files }, { signal })) as Blob;
}
