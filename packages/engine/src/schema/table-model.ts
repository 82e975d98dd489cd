import { HoldfastError } from '../errors/holdfast-error.js';
import { limitExceeded, limits } from '../errors/limits.js';
import { isPlainObject } from '../errors/plain-object.js';
import { choices, show } from '../errors/wording.js';
import type { ColumnSpec, OnDelete } from './column.js';
import {
  type ColumnLayout,
  type Key,
  keyAt,
  keyValues,
  MARK,
  type TableLayout,
  TYPE,
} from './layout.js';
import type { TableSpec } from './table.js';
import { codecOf, type ValueCodec } from './value-codecs.js';
import {
  type Collation,
  collationOf,
  isNested,
  type Stored,
  type StoredRow,
} from './value-type.js';

export type Fields = Record<string, unknown>;

export interface ColumnModel extends ColumnLayout {
  readonly position: number;
  readonly spec: ColumnSpec;
  readonly codec: ValueCodec;
  readonly collation: Collation | undefined;
}

/** A ref column, seen from both ends. `child` and `parent` are storage tables. */
export interface Reference {
  readonly child: TableModel;
  readonly column: ColumnModel;
  readonly parent: TableModel;
  /** The table that the column names, which may be a subtype in `parent`. */
  readonly target: TableModel;
  readonly onDelete: OnDelete;
}

/** `target` is the table of the records that it leads to. */
export type RelationModel = { readonly reference: Reference; readonly target: TableModel } & (
  { readonly kind: 'one' | 'many' } | { readonly kind: 'through'; readonly onward: Reference }
);

/**
 * A table as the engine works with it: it turns fields into stored rows and back.
 *
 * A family of tables that extend each other has a model for each table, with that table's columns,
 * and one more for their `storage`, with all columns. Rows, changes, locks and references belong to
 * the storage. A table outside any family is its own storage.
 */
export class TableModel {
  readonly name: string;
  readonly storage: TableModel;
  readonly isSubtype: boolean;
  /** Only in a family. */
  readonly typeColumn: ColumnModel | undefined;
  readonly columns: readonly ColumnModel[];
  readonly keyColumns: readonly ColumnModel[];
  readonly uniqueKeys: readonly (readonly ColumnModel[])[];
  readonly fileColumns: readonly ColumnModel[];
  readonly nestedColumns: readonly ColumnModel[];
  /** The columns whose values cannot be frozen, because they are or contain a Date or bytes. */
  readonly mutableColumns: readonly ColumnModel[];
  readonly temp: boolean;
  readonly hasChecks: boolean;
  /** Filled in by the schema's model, once all tables exist. */
  readonly references: Reference[] = [];
  readonly referrers: Reference[] = [];
  readonly relations = new Map<string, RelationModel>();
  /** In a family, the tables whose records are this one's: itself and its subtypes. */
  readonly types = new Map<string, TableModel>();

  readonly #byName: ReadonlyMap<string, ColumnModel>;
  readonly #keyPositions: readonly number[];

  constructor(
    readonly layout: TableLayout,
    readonly spec: TableSpec,
    storage?: TableModel,
  ) {
    this.name = layout.name;
    this.storage = storage ?? this;
    this.isSubtype = this.storage.name !== this.name;
    this.columns = layout.columns.map((column, position) => ({
      ...column,
      position: storage?.column(column.name).position ?? position,
      spec: spec.columns[column.name]!.spec,
      codec: codecOf(column.type),
      collation: collationOf(column.type),
    }));
    this.#byName = new Map(this.columns.map((column) => [column.name, column]));
    this.typeColumn = this.#byName.get(TYPE);
    this.keyColumns = layout.key.map((name) => this.column(name));
    this.#keyPositions = this.keyColumns.map(({ position }) => position);
    this.uniqueKeys = layout.unique.map((names) => names.map((name) => this.column(name)));
    this.fileColumns = this.columns.filter(({ type }) => type.kind === 'file');
    this.nestedColumns = this.columns.filter(({ type }) => isNested(type));
    this.mutableColumns = this.columns.filter(({ type }) =>
      ['datetime', 'bytes'].includes((type.element ?? type).kind),
    );
    this.temp = Boolean(spec.temp);
    this.hasChecks = spec.checks.length > 0 || this.columns.some((c) => c.spec.checks.length > 0);
  }

  /** The most specific table of the record in a row, which may be a subtype. */
  typeOf(row: StoredRow): TableModel {
    const { typeColumn } = this;
    return typeColumn ? this.storage.types.get(row[typeColumn.position] as string)! : this;
  }

  /** The table that a value of `$type` names. Without a value, that is this one. */
  typeNamed(name: unknown = this.name): TableModel {
    const type = this.typeColumn ? this.types.get(name as string) : this;
    if (type) return type;
    throw this.invalid(TYPE, name, `cannot be ${show(name)}. ${choices(this.types.keys())}`);
  }

  /** Whether the records of a type are this table's. */
  covers(type: TableModel): boolean {
    return type === this || this.types.get(type.name) === type;
  }

  /** Whether a row of the storage holds one of this table's records. */
  has(row: StoredRow): boolean {
    return !this.isSubtype || this.covers(this.typeOf(row));
  }

  /** Builds a full row of the storage table for a record of exactly this type. */
  rowOf(storedIn: (column: ColumnModel) => Stored): Stored[] {
    const { storage } = this;
    if (storage === this) return this.columns.map(storedIn);
    return storage.columns.map(({ name, subtype }) => {
      const column = this.#byName.get(name);
      if (column) return storedIn(column);
      const isMarker = name === MARK + subtype!.name;
      return isMarker && storage.typeNamed(subtype!.name).covers(this) ? 1 : null;
    });
  }

  findColumn(name: string): ColumnModel | undefined {
    return this.#byName.get(name);
  }

  column(name: string): ColumnModel {
    const column = this.#byName.get(name);
    if (column) return column;
    const problem = this.spec.computed.some((field) => field.name === name)
      ? `${this.name}.${name} is computed, so it cannot be written, filtered or sorted.`
      : `${this.name} has no column ${show(name)}.`;
    throw new HoldfastError('UNKNOWN_COLUMN', `${problem} ${choices(this.#byName.keys())}`, {
      table: this.name,
      field: name,
    });
  }

  invalid(field: string, value: unknown, problem: string): HoldfastError {
    return new HoldfastError('VALIDATION', `${this.name}.${field} ${problem}`, {
      table: this.name,
      field,
      value,
    });
  }

  encode(column: ColumnModel, value: unknown): Stored {
    if (value === null || value === undefined) {
      if (column.nullable) return null;
      throw this.invalid(column.name, value, 'is mandatory. Give it a value.');
    }
    const stored = column.codec.encode(value);
    if (stored === undefined) {
      throw this.invalid(
        column.name,
        value,
        `must be ${column.codec.expected}, not ${show(value)}.`,
      );
    }
    const isSized = typeof stored === 'string' || stored instanceof Uint8Array;
    if (isSized && stored.length > limits.value.most) {
      const details = { table: this.name, field: column.name };
      throw limitExceeded('value', `${this.name}.${column.name}`, details);
    }
    return stored;
  }

  decode(column: ColumnModel, row: StoredRow): unknown {
    return this.decodeValue(column, row[column.position] as Stored);
  }

  decodeValue({ codec }: ColumnModel, stored: Stored): unknown {
    return stored === null || !codec.decode ? stored : codec.decode(stored);
  }

  /** The values of some columns, or of all, by name. */
  fieldsOf(row: StoredRow, columns = this.columns): Fields {
    const fields: Fields = {};
    for (const column of columns) fields[column.name] = this.decode(column, row);
    return fields;
  }

  /** A row as users get it, computed fields included. */
  recordOf(row: StoredRow): Fields {
    const type = this.typeOf(row);
    const record = type.fieldsOf(row);
    for (const field of type.spec.computed) record[field.name] = this.compute(field, record);
    return record;
  }

  /** The function sees only the fields that it declared, so it cannot depend on another unnoticed. */
  compute({ from, compute }: TableSpec['computed'][number], record: Fields): unknown {
    return compute(Object.fromEntries(from.map((name) => [name, record[name]])) as never);
  }

  keyOf(row: StoredRow): Key {
    return keyAt(row, this.#keyPositions);
  }

  keyOfId(id: unknown): Key {
    const [first] = this.keyColumns as [ColumnModel];
    if (id === undefined || id === null)
      throw this.invalid(first.name, id, `is ${id} in this call. Give the id of a record.`);
    if (this.keyColumns.length === 1) return this.encode(first, id) as Key;
    if (!isPlainObject(id)) {
      const shape = `{ ${this.layout.key.join(', ')} }`;
      throw this.invalid(first.name, id, `is part of a composite key. Give the id as ${shape}.`);
    }
    return JSON.stringify(this.keyColumns.map((column) => this.encode(column, id[column.name])));
  }

  idOf(key: Key): unknown {
    if (this.keyColumns.length === 1) return key;
    const values = keyValues(this.layout, key);
    return Object.fromEntries(this.layout.key.map((name, at) => [name, values[at]]));
  }

  /** The id of a record, given its fields. */
  idIn(record: Fields): unknown {
    return this.keyColumns.length === 1 ? record[this.layout.key[0]!] : record;
  }

  /** Names a record in an error message. */
  describe(key: Key): string {
    return `${this.name} ${show(this.idOf(key))}`;
  }

  notFound(key: Key): HoldfastError {
    return new HoldfastError(
      'NOT_FOUND',
      `There is no ${this.describe(key)}. Use find() where a record may be missing.`,
      { table: this.name, id: this.idOf(key) },
    );
  }
}
