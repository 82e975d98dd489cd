import { type ColumnDraft, hasSequence, keyNames, type TableDraft } from './schema-draft.js';

/** A string literal. All that is invisible or could end the literal, a line or a script is escaped. */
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

/** A module that exports the schema. Text from the file gets in through `stringSource` alone. */
export function schemaSource(drafts: readonly TableDraft[]): string {
  const sequences = drafts
    .filter(hasSequence)
    .map(({ name, start }) => `${property(name)}: ${start === 1 ? '{}' : `{ start: ${start} }`},`);
  const body = [
    'version: 1,',
    ...block('tables: {', drafts.flatMap(tableLines), '},'),
    ...(sequences.length > 0 ? block('sequences: {', sequences, '},') : []),
  ];
  return [
    "import { defineSchema, t, table } from 'holdfast';",
    '',
    ...block('export const schema = defineSchema({', body, '});'),
    '',
  ].join('\n');
}

function tableLines(draft: TableDraft): string[] {
  const sequence = `.sequence(${stringSource(draft.name)})`;
  const columns = draft.columns.map(
    (column) =>
      `${property(column.name)}: ${columnSource(column)}${column.numbered ? sequence : ''},`,
  );
  if (draft.counter) columns.unshift(`${property(draft.counter)}: t.integer()${sequence},`);

  const key = keyNames(draft);
  const options: string[] = [];
  if (key.length > 0) options.push(`key: ${key.length > 1 ? list(key) : stringSource(key[0]!)}`);
  for (const what of ['unique', 'indexes'] as const) {
    if (draft[what].length > 0) options.push(`${what}: [${draft[what].map(list).join(', ')}]`);
  }
  const start = `${property(draft.name)}: table(`;
  if (options.length === 0) return block(`${start}{`, columns, '}),');
  return block(start, [...block('{', columns, '},'), `{ ${options.join(', ')} },`], '),');
}

function columnSource({ type, reference, nullable, default: given }: ColumnDraft): string {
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

function block(open: string, lines: readonly string[], close: string): string[] {
  return [open, ...lines.map((line) => `  ${line}`), close];
}
