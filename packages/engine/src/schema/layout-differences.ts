import type { ColumnLayout, Layout, TableLayout } from './layout.js';
import type { ValueType } from './value-type.js';

/** How `next` differs from `previous`, in words. The order of tables and columns is no difference. */
export function layoutDifferences(previous: Layout, next: Layout): string[] {
  return compareByName(previous.tables, next.tables, 'table ', tableDifferences);
}

export function tableDifferences(previous: TableLayout, next: TableLayout): string[] {
  const differences = compareByName(
    previous.columns,
    next.columns,
    `column ${next.name}.`,
    (a, b) => changed(`column ${next.name}.${b.name}`, describeColumn(a), describeColumn(b)),
  );
  const lists = (groups: readonly (readonly string[])[]): string =>
    groups
      .map((names) => `(${names.join(', ')})`)
      .sort()
      .join(' ') || 'none';
  const subtypes = (table: TableLayout): string => lists(Object.entries(table.subtypes ?? {}));
  return differences.concat(
    changed(`the subtypes of ${next.name}`, subtypes(previous), subtypes(next)),
    changed(`the key of ${next.name}`, lists([previous.key]), lists([next.key])),
    changed(`the unique keys of ${next.name}`, lists(previous.unique), lists(next.unique)),
    changed(`the indexes of ${next.name}`, lists(previous.indexes), lists(next.indexes)),
    changed(`the search columns of ${next.name}`, lists([previous.search]), lists([next.search])),
  );
}

function compareByName<Part extends { readonly name: string }>(
  previous: readonly Part[],
  next: readonly Part[],
  prefix: string,
  compare: (previous: Part, next: Part) => string[],
): string[] {
  const removed = previous.filter(({ name }) => !next.some((part) => part.name === name));
  return [
    ...removed.map(({ name }) => `${prefix}${name} was removed`),
    ...next.flatMap((part) => {
      const old = previous.find(({ name }) => name === part.name);
      return old ? compare(old, part) : [`${prefix}${part.name} was added`];
    }),
  ];
}

function changed(subject: string, from: string, to: string): string[] {
  return from === to ? [] : [`${subject} changed from ${from} to ${to}`];
}

function describeColumn({ type, nullable, reference, subtype }: ColumnLayout): string {
  const target = reference ? ` reference to ${reference.table} (${reference.onDelete})` : '';
  const owner = subtype ? ` of ${subtype.name}` : '';
  return `${nullable && !subtype?.mandatory ? 'nullable ' : ''}${describeType(type)}${target}${owner}`;
}

export function describeType(type: ValueType): string {
  const { kind, caseInsensitive, locale, scale, values, element, length } = type;
  if (element) return `${describeType(element)}[${length ?? ''}]`;
  if (values) return `${kind}(${JSON.stringify(values.toSorted()).slice(1, -1)})`;
  if (scale !== undefined) return `${kind}(${scale})`;
  return `${caseInsensitive ? 'case-insensitive ' : ''}${kind}${locale ? `(${locale})` : ''}`;
}
