import { isReachable, type OnDelete } from '../../../engine/src/internal.js';
import { isSameName, type SourceReference } from './catalogue.js';
import type { InferredColumn, InferredTable } from './inferred-table.js';
import type { Omissions } from './omission.js';
import type { TableReader } from './table-reader.js';
import { valueSetOf } from './value-sets.js';

const ON_DELETE: Record<string, OnDelete> = {
  'NO ACTION': 'restrict',
  RESTRICT: 'restrict',
  CASCADE: 'cascade',
  'SET NULL': 'setNull',
};

/**
 * Turns each foreign key into a ref, unless the schema would be invalid or existing rows would
 * violate it.
 */
export async function inferReferences(
  reader: TableReader,
  tables: readonly InferredTable[],
  omissions: Omissions,
): Promise<void> {
  for (const child of tables) {
    for (const declared of child.source.references) {
      const note = (text: string): void =>
        omissions.add('reference', child.source.name, declared.column.name, text);
      const column = child.columns.find(({ source }) => source === declared.column);
      if (!column) continue;
      const parent = tables.find(({ source }) => isSameName(source.name, declared.parent));
      const obstacle = parent
        ? (obstacleInSchema(child, column, parent, declared) ??
          (await obstacleInRows(reader, child, column, parent)))
        : 'there is no such table';
      if (!parent || obstacle) {
        note(`loses its foreign key to ${declared.parent}, as ${obstacle}. The values stay.`);
        continue;
      }

      if (!column.nullable && closesCycle(child, parent)) {
        column.nullable = true;
        note(
          'becomes nullable, as tables with mandatory references to each other cannot be filled.',
        );
      }
      let onDelete = ON_DELETE[declared.onDelete];
      if (!onDelete || (onDelete === 'setNull' && !column.nullable)) {
        onDelete = 'restrict';
        note(`loses ON DELETE ${declared.onDelete}. A parent that is in use cannot be deleted.`);
      }
      if (ON_DELETE[declared.onUpdate] !== 'restrict') {
        note(`loses ON UPDATE ${declared.onUpdate}, as a key cannot change.`);
      }
      if (column.type.caseInsensitive) {
        const text = 'loses its collation NOCASE, as a reference is compared exactly.';
        omissions.add('collation', child.source.name, declared.column.name, text);
      }
      column.type = parent.key[0]!.type;
      column.reference = { parent, onDelete };
    }
  }
}

function obstacleInSchema(
  child: InferredTable,
  column: InferredColumn,
  parent: InferredTable,
  { parentColumn }: SourceReference,
): string | undefined {
  const [key, ...more] = parent.key;
  if (column.reference) return 'a column can refer to one table only';
  if (!key || more.length > 0 || !isSameName(parentColumn ?? key.source.name, key.source.name)) {
    return 'a reference must point at a key of one column';
  }
  if (!child.key.includes(column)) return undefined;
  if (child.key.length === 1) {
    // Other tables may have taken this key's type already.
    if (column.type.kind !== key.type.kind) return 'the two keys differ in type';
    if (parent === child) return 'a key cannot refer to itself';
  }
  return closesCycle(child, parent) ? 'it closes a cycle of mandatory references' : undefined;
}

async function obstacleInRows(
  reader: TableReader,
  child: InferredTable,
  column: InferredColumn,
  parent: InferredTable,
): Promise<string | undefined> {
  const { type } = parent.key[0]!;
  const keys = await valueSetOf(reader, parent.source, parent.key);
  const wanted = await valueSetOf(reader, child.source, [{ source: column.source, type }]);
  const missing = [...wanted.values].filter((value) => !keys.values.has(value));
  if (missing.length > 0) return 'some rows refer to a record that does not exist';
  if (column.type.kind === type.kind) return undefined;
  // Uniqueness was checked under the column's own type, so the parent key's type must keep the same
  // values distinct.
  const own = await valueSetOf(reader, child.source, [column]);
  return own.values.size === wanted.values.size ? undefined : 'its values are of mixed types';
}

/** Rows of one table can be created together, so a reference to the same table is no obstacle. */
function closesCycle(child: InferredTable, parent: InferredTable): boolean {
  const mandatoryParents = ({ columns }: InferredTable): InferredTable[] =>
    columns.flatMap(({ reference, nullable }) =>
      reference && !nullable ? [reference.parent] : [],
    );
  return parent !== child && isReachable(parent, mandatoryParents, (table) => table === child);
}
