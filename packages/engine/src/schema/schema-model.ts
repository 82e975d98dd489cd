import { HoldfastError } from '../errors/holdfast-error.js';
import { choices, show } from '../errors/wording.js';
import { layoutOf, tableLayoutOf } from './define-schema.js';
import type { Layout } from './layout.js';
import { relationColumns, type Schema } from './schema.js';
import { type Reference, type RelationModel, TableModel } from './table-model.js';
import type { Relation } from './table.js';

/** A checked schema with its names resolved: tables, references and relations point at each other. */
export class SchemaModel {
  readonly layout: Layout;
  readonly tables = new Map<string, TableModel>();

  constructor(readonly schema: Schema) {
    this.layout = layoutOf(schema);
    for (const [name, { spec }] of Object.entries(schema.tables)) {
      const stored = this.layout.tables.find((table) => table.name === name);
      this.tables.set(name, new TableModel(stored ?? tableLayoutOf(schema, name), spec));
    }
    for (const child of this.tables.values()) {
      for (const column of child.columns) {
        if (!column.reference) continue;
        const { table, onDelete } = column.reference;
        const reference = { child, column, parent: this.table(table), onDelete };
        child.references.push(reference);
        // A temp table's rows are private to a context, so they cannot restrain a delete.
        if (!child.temp) reference.parent.referrers.push(reference);
      }
    }
    for (const table of this.tables.values()) {
      for (const [name, relation] of Object.entries(table.spec.relations ?? {})) {
        table.relations.set(name, this.#resolve(table.name, relation));
      }
    }
  }

  /** All but the temp tables. */
  get storedTables(): TableModel[] {
    return [...this.tables.values()].filter(({ temp }) => !temp);
  }

  table(name: string): TableModel {
    const table = this.tables.get(name);
    if (table) return table;
    throw new HoldfastError(
      'UNKNOWN_TABLE',
      `There is no table ${show(name)}. ${choices(this.tables.keys())}`,
      { table: name },
    );
  }

  #resolve(owner: string, relation: Relation): RelationModel {
    const referenceAt = (table: string, column: string | undefined): Reference =>
      this.table(table).references.find((reference) => reference.column.name === column)!;
    if ('one' in relation) return { kind: 'one', reference: referenceAt(owner, relation.one) };

    const source = relation.through ?? relation.many;
    const { near, far } = relationColumns(this.schema, owner, relation);
    const reference = referenceAt(source, near[0]);
    if (!far) return { kind: 'many', reference };
    return { kind: 'through', reference, onward: referenceAt(source, far[0]) };
  }
}
