import { HoldfastError } from '../errors/holdfast-error.js';
import { choices, show } from '../errors/wording.js';
import { Column } from './column.js';
import { layoutOf, storageLayoutOf, tableLayoutOf } from './define-schema.js';
import { specOf, storageSpecOf, subtypesOf } from './inheritance.js';
import { type Layout, TYPE } from './layout.js';
import { lineageOf, relationColumns, type Schema } from './schema.js';
import { type Reference, type RelationModel, TableModel } from './table-model.js';
import type { Relation } from './table.js';

/** A checked schema with its names resolved: tables, references and relations point at each other. */
export class SchemaModel {
  readonly layout: Layout;
  /** The tables that hold rows. A family appears once, as its storage table. */
  readonly tables = new Map<string, TableModel>();
  readonly #named = new Map<string, TableModel>();

  constructor(readonly schema: Schema) {
    this.layout = layoutOf(schema);
    for (const [name, { spec }] of Object.entries(schema.tables)) {
      if (spec.extends) continue;
      const stored = this.layout.tables.find((table) => table.name === name);
      const layout = stored ?? storageLayoutOf(schema, name);
      const table = new TableModel(layout, storageSpecOf(schema, name));
      this.tables.set(name, table);
      if (layout.subtypes) this.#addFamily(table);
      else this.#named.set(name, table);
    }
    for (const child of this.tables.values()) {
      for (const column of child.columns) {
        if (!column.reference) continue;
        const { table, onDelete } = column.reference;
        const target = this.table(table);
        const reference = { child, column, parent: target.storage, target, onDelete };
        child.references.push(reference);
        // A temp table's rows are private to a context, so they cannot restrict a delete.
        if (!child.temp) reference.parent.referrers.push(reference);
      }
    }
    for (const [owner, table] of this.#named) {
      for (const [name, relation] of Object.entries(schema.tables[owner]!.spec.relations ?? {})) {
        const resolved = this.#resolve(owner, relation);
        for (const it of [table.storage, ...table.types.values()]) it.relations.set(name, resolved);
      }
    }
  }

  /** All but the temp tables. */
  get storedTables(): TableModel[] {
    return [...this.tables.values()].filter(({ temp }) => !temp);
  }

  findTable(name: string): TableModel | undefined {
    return this.#named.get(name);
  }

  /** A table as users name it. Its rows are in its `storage`. */
  table(name: string): TableModel {
    const table = this.#named.get(name);
    if (table) return table;
    throw new HoldfastError(
      'UNKNOWN_TABLE',
      `There is no table ${show(name)}. ${choices(this.#named.keys())}`,
      { table: name },
    );
  }

  #addFamily(storage: TableModel): void {
    const { schema } = this;
    const names = [storage.name, ...subtypesOf(schema, storage.name)];
    for (const name of names) {
      const own = specOf(schema, name);
      const type = new Column({ ...storage.typeColumn!.spec, default: name });
      const spec = { ...own, columns: { [TYPE]: type, ...own.columns } };
      this.#named.set(name, new TableModel(tableLayoutOf(schema, name, spec), spec, storage));
    }
    for (const name of names) {
      const covering = lineageOf(schema, name).map((it) => this.table(it));
      for (const table of [storage, ...covering]) table.types.set(name, this.table(name));
    }
  }

  #resolve(owner: string, relation: Relation): RelationModel {
    const referenceAt = (table: string, column: string | undefined): Reference =>
      this.table(table).storage.references.find((reference) => reference.column.name === column)!;
    if ('one' in relation) {
      const reference = referenceAt(owner, relation.one);
      return { kind: 'one', reference, target: reference.target };
    }

    const source = relation.through ?? relation.many;
    const { near, far } = relationColumns(this.schema, owner, relation);
    const reference = referenceAt(source, near[0]);
    const target = this.table(relation.many);
    if (!far) return { kind: 'many', reference, target };
    return { kind: 'through', reference, target, onward: referenceAt(source, far[0]) };
  }
}
