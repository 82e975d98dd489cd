import type { App } from '../api/app.js';
import type { Database } from '../api/database.js';
import { clientOf } from '../client/create-database.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { secretOf } from '../journal/keyring.js';

interface Cancellable {
  readonly signal?: AbortSignal;
}

/** Everything that is committed, files and history included, as one file. It is encrypted if the database is. */
export async function backup<A extends App>(
  db: Database<A>,
  options: Cancellable = {},
): Promise<Blob> {
  checkOptions(options, ['signal'], 'MISUSE', 'backup()');
  return (await clientOf(db).send({ kind: 'backup' }, options)) as Blob;
}

/**
 * Replaces all data by a backup's, in every tab, or changes nothing. A backup of an older version is
 * migrated. An encrypted one from another database needs the passphrase or key that it was made under.
 */
export async function restore<A extends App>(
  db: Database<A>,
  file: Blob | Uint8Array | ArrayBuffer,
  options: Cancellable & { readonly passphrase?: string; readonly key?: CryptoKey } = {},
): Promise<void> {
  checkOptions(options, ['signal', 'passphrase', 'key'], 'MISUSE', 'restore()');
  if (!(file instanceof Blob || file instanceof Uint8Array || file instanceof ArrayBuffer)) {
    throw new HoldfastError('INVALID_FILE', 'restore() takes a backup as a Blob, a File or bytes.');
  }
  const operation = {
    kind: 'restore',
    file: new Blob([file as BlobPart]),
    secret: secretOf(options),
  } as const;
  await clientOf(db).send(operation, { signal: options.signal });
}

/** The data as a file for any SQLite tool, never encrypted. Files go in the table `holdfast_file`. */
export async function exportSqlite<A extends App>(
  db: Database<A>,
  options: Cancellable & { readonly files?: boolean } = {},
): Promise<Blob> {
  checkOptions(options, ['signal', 'files'], 'MISUSE', 'exportSqlite()');
  const { files = true, signal } = options;
  return (await clientOf(db).send({ kind: 'exportSqlite', files }, { signal })) as Blob;
}
