import {
  hasSequence,
  type InferredColumn,
  type InferredTable,
  keyNames,
} from './inferred-table.js';

/**
 * Writes a string literal. It escapes every character that is invisible or could end the literal, a
 * line or a script element.
 */
function stringSource(text: string): string {
  const escaped = text.replace(/['\\]|[<\p{C}\p{Zl}\p{Zp}]/gu, (character) =>
    character === "'" || character === '\\'
      ? `\\${character}`
      : `\\u{${character.codePointAt(0)!.toString(16)}}`,
  );
  return `'${escaped}'`;
}

/** The TypeScript of a value that `converterTo` has made. */
export function valueSource(value: unknown): string {
  if (typeof value === 'string') return stringSource(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Date) return `new Date(${stringSource(value.toJSON())})`;
  if (value instanceof Uint8Array) return `new Uint8Array([${value.join(', ')}])`;
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  // In an object literal, a key called __proto__ would not be data.
  return `JSON.parse(${stringSource(JSON.stringify(value))})`;
}

/**
 * Writes a module that exports the schema. Text from the file must always pass through
 * `stringSource`, so that it cannot inject code.
 */
export function schemaSource(tables: readonly InferredTable[]): string {
  const sequences = tables
    .filter(hasSequence)
    .map(({ name, start }) => `${property(name)}: ${start === 1 ? '{}' : `{ start: ${start} }`},`);
  const body = [
    'version: 1,',
    ...indented('tables: {', tables.flatMap(tableLines), '},'),
    ...(sequences.length > 0 ? indented('sequences: {', sequences, '},') : []),
  ];
  return [
    "import { defineSchema, t, table } from 'holdfast';",
    '',
    ...indented('export const schema = defineSchema({', body, '});'),
    '',
  ].join('\n');
}

function tableLines(table: InferredTable): string[] {
  const sequence = `.sequence(${stringSource(table.name)})`;
  const columns = table.columns.map(
    (column) =>
      `${property(column.name)}: ${columnSource(column)}${column.numbered ? sequence : ''},`,
  );
  if (table.counter) columns.unshift(`${property(table.counter)}: t.integer()${sequence},`);

  const key = keyNames(table);
  const options: string[] = [];
  if (key.length > 0) options.push(`key: ${key.length > 1 ? list(key) : stringSource(key[0]!)}`);
  for (const what of ['unique', 'indexes'] as const) {
    if (table[what].length > 0) options.push(`${what}: [${table[what].map(list).join(', ')}]`);
  }
  const start = `${property(table.name)}: table(`;
  if (options.length === 0) return indented(`${start}{`, columns, '}),');
  return indented(start, [...indented('{', columns, '},'), `{ ${options.join(', ')} },`], '),');
}

function columnSource({ type, reference, nullable, default: given }: InferredColumn): string {
  const args: string[] = [];
  if (reference) {
    args.push(stringSource(reference.parent.name));
    if (reference.onDelete !== 'restrict') args.push(`{ onDelete: '${reference.onDelete}' }`);
  } else if (type.caseInsensitive) args.push('{ caseInsensitive: true }');
  else if (type.scale !== undefined) args.push(`{ scale: ${type.scale} }`);
  return (
    `t.${reference ? 'ref' : type.kind}(${args.join(', ')})` +
    (nullable ? '.nullable()' : '') +
    (given ? `.default(${given.source})` : '')
  );
}

const property = (name: string): string =>
  /^[A-Za-z_$][\w$]*$/.test(name) ? name : stringSource(name);

const list = (names: readonly string[]): string => `[${names.map(stringSource).join(', ')}]`;

function indented(open: string, lines: readonly string[], close: string): string[] {
  return [open, ...lines.map((line) => `  ${line}`), close];
}
