import type { ValueType } from '../../../engine/src/internal.js';
import type { SourceColumn, SourceTable } from './catalogue.js';
import {
  columnCandidates,
  type ColumnProfile,
  declaredTypes,
  keyCandidates,
  profileColumns,
} from './infer-types.js';
import type { InferredColumn, InferredTable } from './inferred-table.js';
import type { Omissions } from './omission.js';
import type { TableReader } from './table-reader.js';
import { usableNames } from './usable-names.js';
import { valueSetOf } from './value-sets.js';

/** Infers a table's columns, key and indexes so that every row of the file fits them. */
export async function inferTable(
  reader: TableReader,
  source: SourceTable,
  start: number,
  omissions: Omissions,
): Promise<InferredTable> {
  const keyTypes = await keyTypesOf(reader, source);
  if (source.key.length > 0 && keyTypes.size === 0) {
    const text =
      'gets a new key, as its own has nulls, blobs or values that are equal as text. ' +
      'Its columns stay, as a unique key if they can.';
    omissions.add('key', source.name, undefined, text);
  }

  const stored = source.columns.filter(({ generated }) => !generated);
  const profiles = await profileColumns(reader, source, stored, columnCandidates);
  const columns = stored.map((column, at): InferredColumn => {
    const keyType = keyTypes.get(column);
    const profile = profiles[at]!;
    const isUnknown = profile.classes.size === 0 && /^(ANY)?$/i.test(column.declaredType);
    const type = keyType ?? (isUnknown ? { kind: 'text' } : profile.type!);
    const caseInsensitive = !keyType && type.kind === 'text' && column.collation === 'NOCASE';
    const inferred = {
      name: column.usableName,
      source: column,
      type: caseInsensitive ? { ...type, caseInsensitive } : type,
      nullable: !keyType && (!column.notNull || profile.hasNull),
    };
    noteChanges(source, inferred, profile, omissions);
    return inferred;
  });
  const inferredFor = (column: SourceColumn): InferredColumn => columns[stored.indexOf(column)]!;
  const key = [...keyTypes.keys()].map(inferredFor);

  const unique: string[][] = [];
  const indexes: string[][] = [];
  const seen = new Set([JSON.stringify(key.map(({ name }) => name))]);
  const oldKey = { name: 'PRIMARY KEY', columns: source.key, unique: true };
  for (const index of [oldKey, ...source.indexes].sort((a, b) => +b.unique - +a.unique)) {
    const indexColumns = index.columns.map(inferredFor);
    const names = indexColumns.map(({ name }) => name);
    if (names.length === 0 || seen.has(JSON.stringify(names))) continue;
    seen.add(JSON.stringify(names));
    const isUnique = index.unique && (await valueSetOf(reader, source, indexColumns)).distinct;
    (isUnique ? unique : indexes).push(names);
    if (index.unique && !isUnique) {
      const message = `${source.name} (${names.join(', ')}) is no longer unique, as some of its values are equal under their new type.`;
      omissions.list.push({ kind: 'index', table: source.name, name: index.name, message });
    }
  }

  const names = source.columns.map(({ usableName }) => usableName);
  const needsCounter = key.length === 0 && names.some((name) => name.toLowerCase() === 'id');
  const counter = needsCounter ? usableNames([...names, 'rowKey'], 'column').at(-1) : undefined;
  return { name: source.usableName, source, columns, key, counter, unique, indexes, start };
}

/**
 * Returns the type of each key column, or an empty map if the file's key cannot be a Holdfast key.
 */
async function keyTypesOf(
  reader: TableReader,
  table: SourceTable,
): Promise<Map<SourceColumn, ValueType>> {
  if (table.key.length === 0) return new Map();
  const profiles = await profileColumns(reader, table, table.key, keyCandidates);
  if (profiles.some(({ type, hasNull }) => !type || hasNull)) return new Map();
  const typed = table.key.map((source, at) => {
    const { type, classes } = profiles[at]!;
    // In an empty table, the key is an integer only if it is declared as a number.
    const isText =
      classes.size === 0 && type!.kind === 'integer' && !/INT|NUM/i.test(source.declaredType);
    return { source, type: isText ? { kind: 'text' as const } : type! };
  });
  const staysDistinct = typed.every(({ type }) => type.kind === 'integer');
  if (!staysDistinct && !(await valueSetOf(reader, table, typed)).distinct) return new Map();
  return new Map(typed.map(({ source, type }) => [source, type]));
}

function noteChanges(
  table: SourceTable,
  { source, type }: InferredColumn,
  { classes }: ColumnProfile,
  omissions: Omissions,
): void {
  const [declared] = declaredTypes(source);
  const isWhole = ({ kind }: ValueType): boolean => kind === 'integer' || kind === 'bigint';
  const isAsDeclared = declared
    ? (declared.kind === type.kind && declared.scale === type.scale) ||
      (isWhole(declared) && isWhole(type))
    : true;
  const isMixed = classes.size > 1 && (type.kind === 'text' || type.kind === 'bytes');
  if (!isAsDeclared || isMixed) {
    const what = isMixed
      ? `holds ${[...classes].sort().join(' and ')} values`
      : `is declared ${source.declaredType}, which does not suit its values or its place in the key`;
    omissions.add('type', table.name, source.name, `${what}. It becomes t.${type.kind}().`);
  }
  if (source.collation !== 'BINARY' && !type.caseInsensitive) {
    const text = `loses its collation ${source.collation}, and is compared exactly.`;
    omissions.add('collation', table.name, source.name, text);
  }
}
