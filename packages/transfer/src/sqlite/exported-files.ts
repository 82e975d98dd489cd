import { codecOf, type Connection } from '../../../engine/src/internal.js';
import { parseJson } from '../values/json-form.js';

/** Where `exportSqlite` puts the content of files. */
export const FILE_TABLE = 'holdfast_file';

const { encode } = codecOf({ kind: 'file' });

/** The file that a cell written by `exportSqlite` describes, if its content is there. */
export function exportedFile(connection: Connection, cell: string): File | undefined {
  const described = parseJson(cell);
  if (encode(described) === undefined) return undefined;
  const { id, name, type, size } = described as Record<'id' | 'name' | 'type', string> & {
    size: number;
  };
  const columns = `SELECT 1 FROM pragma_table_info(?) WHERE name IN ('id', 'content')`;
  if (connection.all(columns, [FILE_TABLE]).length < 2) return undefined;
  const content = connection.all(`SELECT content FROM ${FILE_TABLE} WHERE id = ?`, [id])[0]?.[0];
  if (!(content instanceof Uint8Array) || content.length !== size) return undefined;
  return new File([content as BufferSource], name, { type });
}
