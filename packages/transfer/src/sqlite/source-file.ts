import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Connection,
  limitExceeded,
  limits,
  literal,
  openSqliteFile,
  SqliteError,
} from '../../../engine/src/internal.js';
import { blobOf, type FileSource } from '../text/decode-text.js';
import { readBytes } from '../text/decoder.js';
import { Omissions } from './omission.js';

const MAGIC = 'SQLite format 3\0';
/** Offsets in the header of a database file. */
const Header = {
  PageSize: 16,
  WriteVersion: 18,
  ReadVersion: 19,
  ChangeCounter: 24,
  PageCount: 28,
  PageCountValidFor: 92,
  End: 100,
};
const ROLLBACK_JOURNAL = 1;
const WRITE_AHEAD_LOG = 2;
/** SQLITE_ERROR, which SQLite returns for a valid statement that names something unknown. */
const UNKNOWN_NAME = 1;

/** Opens a checked copy of a user's database for as long as `read` runs. */
export async function withSourceFile<Result>(
  file: FileSource,
  read: (connection: Connection, omissions: Omissions) => Promise<Result>,
): Promise<Result> {
  const blob = blobOf(file);
  if (blob.size > limits.file.most) throw limitExceeded('file', 'The SQLite file');
  checkHeader(await readBytes(blob, 0, Header.End), blob.size);

  const omissions = new Omissions();
  const image = await readBytes(blob, 0, blob.size);
  if (image[Header.ReadVersion] === WRITE_AHEAD_LOG) {
    // The pages are the same in both modes. Marking the copy as non-WAL stops SQLite from looking
    // for a log file.
    image[Header.ReadVersion] = ROLLBACK_JOURNAL;
    image[Header.WriteVersion] = ROLLBACK_JOURNAL;
    omissions.list.push({
      kind: 'writeAheadLog',
      message:
        'The database is in WAL mode. If a -wal file lay beside it, the commits in that file are missing. ' +
        'Copy such a database with VACUUM INTO.',
    });
  }

  let connection: Connection | undefined;
  try {
    connection = await openSqliteFile(image);
    connection.once('PRAGMA trusted_schema = OFF');
    connection.once('PRAGMA ignore_check_constraints = ON');
    checkPages(connection);
    return await read(connection, omissions);
  } catch (thrown) {
    throw thrown instanceof SqliteError ? damaged(thrown.message, thrown) : thrown;
  } finally {
    connection?.close();
  }
}

/** Whether SQLite lacks a collation, function or module that the file's own program had. */
export function lacksExtension(thrown: unknown): thrown is SqliteError {
  return thrown instanceof SqliteError && (thrown.result & 0xff) === UNKNOWN_NAME;
}

function damaged(problem: string, cause?: unknown): HoldfastError {
  const message = `The SQLite file is damaged: ${problem}. Copy it again, or rescue it with .recover in the sqlite3 shell.`;
  return new HoldfastError('INVALID_FILE', message, { cause });
}

function checkHeader(header: Uint8Array, size: number): void {
  if (!new TextDecoder().decode(header).startsWith(MAGIC)) {
    throw new HoldfastError(
      'INVALID_FILE',
      size === 0
        ? 'The file is empty, so it is no SQLite database.'
        : 'The file is no SQLite database. If it is an SQL dump, compressed or encrypted, make a plain database file of it first.',
    );
  }
  if (size < Header.End) throw damaged('it is cut short');
  const view = new DataView(header.buffer, header.byteOffset);
  const stated = view.getUint16(Header.PageSize);
  const pageSize = stated === 1 ? 65_536 : stated;
  const isCounted =
    view.getUint32(Header.ChangeCounter) === view.getUint32(Header.PageCountValidFor);
  const pages = (isCounted && view.getUint32(Header.PageCount)) || Math.ceil(size / pageSize);
  // SQLite would read the missing end of the last page as zeros.
  if (size < pages * pageSize) throw damaged('it is cut short');
}

function checkPages(connection: Connection): void {
  /** Returns whether the check could be run. */
  const check = (argument: string): boolean => {
    let verdict: string;
    try {
      verdict = String(connection.once(`PRAGMA quick_check(${argument})`)[0]?.[0]);
    } catch (thrown) {
      if (lacksExtension(thrown)) return false;
      throw thrown;
    }
    if (verdict === 'ok') return true;
    throw damaged(verdict.replace(/^\*{3}.*\n/, '').split('\n')[0]!);
  };
  if (check('1')) return;
  const tables = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0";
  for (const [name] of connection.once(tables)) check(literal(String(name)));
}
