import { HoldfastError, type Schema } from '../../../engine/src/index.js';
import {
  checkOptions,
  choices,
  type ColumnDescription,
  MARK,
  show,
} from '../../../engine/src/internal.js';
import type { Mapping } from '../options/options.js';
import { type FlatTable, flatTable } from '../rows/flat-table.js';
import type { SourceColumn, SourceTable } from './catalogue.js';
import { FILE_TABLE } from './exported-files.js';
import type { Omissions } from './omission.js';

export interface ColumnMatch {
  readonly source: SourceColumn;
  readonly target: ColumnDescription;
}

/** A table of the file with the one of the schema that it fills. */
export interface TableMatch {
  readonly source: SourceTable;
  readonly target: FlatTable;
  readonly columns: readonly ColumnMatch[];
}

type Named = { readonly name: string; readonly usableName: string };

const loosely = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

/**
 * Pairs the file's tables and columns with the schema's, and adds those without a match to
 * `omissions`.
 */
export function matchTables(
  sources: readonly SourceTable[],
  schema: Schema,
  {
    tableMapping: tables = {},
    columnMapping: columns = {},
  }: { tableMapping?: Mapping; columnMapping?: Readonly<Record<string, Mapping>> },
  omissions: Omissions,
): TableMatch[] {
  const sourceNames = sources.map(({ name }) => name);
  checkOptions(columns, sourceNames, 'MISUSE', '"columnMapping"');
  const stored = Object.keys(schema.tables).filter((name) => !schema.tables[name]!.spec.temp);
  const pairs = pairNames(sources, stored, tables, undefined);

  const matches = sources.flatMap((source): TableMatch[] => {
    const name = pairs.get(source);
    if (!name) return [];
    const target = flatTable(schema, name);
    const mapping = Object.hasOwn(columns, source.name) ? columns[source.name]! : {};
    const match = { source, target, columns: matchColumns(source, target, mapping, omissions) };
    noteLostRules(match, omissions);
    return [match];
  });
  const takesFiles = matches.some((it) =>
    it.columns.some(({ target }) => target.type.kind === 'file'),
  );
  for (const source of sources) {
    if (pairs.has(source) || (takesFiles && source.name === FILE_TABLE)) continue;
    const text =
      'is left out, as the schema has no such table. Name one in the option "tableMapping".';
    omissions.add('table', source.name, undefined, text);
  }
  if (sources.length > 0 && pairs.size === 0) {
    throw new HoldfastError(
      'INVALID_FILE',
      `None of the file's tables (${sourceNames.join(', ')}) is in the schema. ` +
        'Pair them with the option "tableMapping", or make a schema with inferSchema().',
    );
  }
  return matches;
}

function matchColumns(
  table: SourceTable,
  { name: owner, columns, family }: FlatTable,
  mapping: Mapping,
  omissions: Omissions,
): ColumnMatch[] {
  const names = columns.map(({ name }) => name);
  const pairs = pairNames(table.columns, names, mapping, owner);
  // The engine derives these marker columns from `$type`, so leaving them out loses nothing.
  const isTypeMarker = ({ name }: Named): boolean => family.some((type) => name === MARK + type);
  return table.columns.flatMap((source) => {
    const name = pairs.get(source);
    if (source.generated && name !== null) {
      const text = name
        ? 'is generated. Its values stay, but not its formula.'
        : 'is generated, and is left out.';
      omissions.add('generatedColumn', table.name, source.name, text);
    } else if (name === undefined && !isTypeMarker(source)) {
      const text = `is left out, as ${owner} has no such column. Name one in the option "columnMapping".`;
      omissions.add('column', table.name, source.name, text);
    }
    return name ? [{ source, target: columns[names.indexOf(name)]! }] : [];
  });
}

/**
 * Pairs names first by the mapping, then by equality, and last by a unique match that ignores case
 * and spacing.
 */
function pairNames<Source extends Named>(
  sources: readonly Source[],
  targets: readonly string[],
  mapping: Mapping,
  table: string | undefined,
): Map<Source, string | null> {
  const option = table === undefined ? '"tableMapping"' : `"columnMapping" for ${table}`;
  const known = sources.map(({ name }) => name);
  checkOptions(mapping, known, 'MISUSE', option);
  const pairs = new Map<Source, string | null>();
  const free = new Set(targets);
  for (const source of sources) {
    if (!Object.hasOwn(mapping, source.name)) continue;
    const target = mapping[source.name] as string | null;
    if (target !== null && !targets.includes(target)) {
      const message = `${option} names ${show(target)}, which is not in the schema. ${choices(targets)}`;
      throw table === undefined
        ? new HoldfastError('UNKNOWN_TABLE', message, { table: target })
        : new HoldfastError('UNKNOWN_COLUMN', message, { table, field: target });
    }
    if (target !== null && !free.delete(target)) {
      throw new HoldfastError('MISUSE', `${option} names ${show(target)} twice. ${choices(free)}`);
    }
    pairs.set(source, target);
  }
  for (const source of sources) {
    if (!pairs.has(source) && free.delete(source.usableName)) pairs.set(source, source.usableName);
  }
  const rest = sources.filter((source) => !pairs.has(source));
  for (const source of rest) {
    const isSimilar = (name: string): boolean => loosely(name) === loosely(source.name);
    const [target, ...others] = [...free].filter(isSimilar);
    if (target === undefined) continue;
    if (others.length > 0 || rest.some((other) => other !== source && isSimilar(other.name))) {
      throw new HoldfastError(
        'AMBIGUOUS_FILE',
        `Several names are like ${show(source.name)}. Pair them with the option ${option}.`,
        { option: table === undefined ? 'tableMapping' : 'columnMapping' },
      );
    }
    pairs.set(source, target);
  }
  return pairs;
}

/** Reports the file's foreign keys and unique keys that the schema does not enforce. */
function noteLostRules({ source, target, columns }: TableMatch, omissions: Omissions): void {
  const targetOf = (column: SourceColumn): ColumnDescription | undefined =>
    columns.find((match) => match.source === column)?.target;
  for (const { column, parent } of source.references) {
    if (!targetOf(column) || targetOf(column)!.reference) continue;
    const text = `loses its foreign key to ${parent}, as it is no ref in the schema. The values stay.`;
    omissions.add('reference', source.name, column.name, text);
  }
  const uniques = source.indexes.filter(({ unique }) => unique).map((index) => index.columns);
  for (const list of [source.key, ...uniques]) {
    const names = list.map((column) => targetOf(column)?.name);
    if (names.length === 0 || names.includes(undefined)) continue;
    if ([target.key, ...target.uniqueInAny].some((key) => key.every((it) => names.includes(it))))
      continue;
    const text = `(${names.join(', ')}) is unique in the file, but not in the schema.`;
    omissions.add('index', source.name, undefined, text);
  }
}
