import { dangling } from '../../../engine/src/internal.js';
import { SCOPE } from '../postgres/names.js';
import type { Pipeline } from '../postgres/postgres.js';
import type { AppTable } from '../tables/app-table.js';
import type { Catalogue } from '../tables/catalogue.js';

/** Throws if a row in any scope refers to a record that its scope does not have. */
export async function checkAllReferences(
  sql: Pipeline,
  catalogue: Catalogue,
  child: AppTable,
): Promise<void> {
  for (const reference of child.model.references) {
    const { parent, target } = reference;
    const table = catalogue.of(parent);
    const column = `child.${child.compared(reference.column)}`;
    const ofType = target.isSubtype ? `AND ${table.compared(parent.typeColumn!)} = ANY($1)` : '';
    const [orphan] = await sql.rows<[string]>(
      `SELECT ${column}::text FROM ${child.name} child WHERE ${column} IS NOT NULL AND NOT EXISTS (
         SELECT FROM ${table.name} parent WHERE ${SCOPE} = child.${SCOPE}
           AND ${table.compared(parent.keyColumns[0]!)} = ${column} ${ofType}) LIMIT 1`,
      target.isSubtype ? [[...target.types.keys()]] : [],
    );
    if (orphan) throw dangling(reference, orphan[0], false);
  }
}
