import { defineSchema, type Schema, table } from '../../../engine/src/index.js';
import { Column } from '../../../engine/src/internal.js';
import { hasSequence, type InferredTable, keyNames } from './inferred-table.js';

/**
 * Builds the schema object. `schemaSource` writes the same schema as text, which is never
 * evaluated.
 */
export function buildSchema(inferredTables: readonly InferredTable[]): Schema {
  const tables = inferredTables.map((inferred) => {
    const columns = inferred.columns.map(
      ({ name, type, nullable, reference, default: given, numbered }) =>
        [
          name,
          new Column({
            ...(reference
              ? { reference: { table: reference.parent.name, onDelete: reference.onDelete } }
              : { type }),
            ...(given && { default: given.value }),
            ...(numbered && { sequence: inferred.name }),
            nullable,
            checks: [],
          }),
        ] as const,
    );
    if (inferred.counter !== undefined) {
      const counter = new Column({
        type: { kind: 'integer' },
        nullable: false,
        checks: [],
        sequence: inferred.name,
      });
      columns.unshift([inferred.counter, counter]);
    }
    const { unique, indexes } = inferred;
    const key = keyNames(inferred);
    const options = { unique, indexes, ...(key.length > 0 && { key }) };
    return [inferred.name, table(Object.fromEntries(columns), options)] as const;
  });
  const sequences = inferredTables
    .filter(hasSequence)
    .map(({ name, start }) => [name, start === 1 ? {} : { start }] as const);
  return defineSchema({
    version: 1,
    tables: Object.fromEntries(tables),
    sequences: Object.fromEntries(sequences),
  });
}
