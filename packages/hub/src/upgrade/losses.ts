import {
  describeType,
  hasDefault,
  isMark,
  isSameKind,
  type Layout,
  type TableLayout,
  type TableModel,
} from '../../../engine/src/internal.js';
import { columnName, SCOPE, shortenedName } from '../postgres/names.js';
import type { Catalogue } from '../tables/catalogue.js';
import type { Shape } from './table-shape.js';

/**
 * Lists the differences from a stored layout that would lose or reinterpret data. It does not look
 * at the rows.
 */
export function lossesFrom(stored: Layout, { model }: Catalogue): string[] {
  return stored.tables.flatMap((old) => {
    const table = model.storedTables.find(({ name }) => name === old.name);
    return table ? lossesIn(old, table) : [`table ${old.name} was removed`];
  });
}

function lossesIn(old: TableLayout, table: TableModel): string[] {
  const losses = Object.keys(old.subtypes ?? {})
    .filter((name) => !table.types.has(name))
    .map((name) => `table ${name} was removed`);
  if (JSON.stringify(old.key) !== JSON.stringify(table.layout.key))
    losses.push(`the key of ${old.name} changed`);

  for (const { name, type } of old.columns.filter((column) => !isMark(column))) {
    const now = table.findColumn(name)?.type;
    const subject = `column ${old.name}.${name}`;
    if (!now) losses.push(`${subject} was removed`);
    else if (!isSameKind(type, now))
      losses.push(`${subject} changed from ${describeType(type)} to ${describeType(now)}`);
  }
  for (const column of table.columns) {
    const { name, nullable, subtype } = column;
    const isNeeded = subtype
      ? subtype.mandatory && Object.hasOwn(old.subtypes ?? {}, subtype.name)
      : !nullable;
    if (isNeeded && !hasDefault(column) && !old.columns.some((it) => it.name === name))
      losses.push(`column ${old.name}.${name} was added as mandatory, with no default`);
  }
  return losses;
}

/**
 * Lists the tables and columns that the migrations should have dropped, renamed or converted, but
 * did not.
 */
export function leftovers(
  stored: Layout,
  { tables }: Catalogue,
  shapes: ReadonlyMap<string, Shape>,
): string[] {
  const found = stored.tables
    .filter(
      ({ name }) => shapes.has(shortenedName(name)) && !tables.some((it) => it.model.name === name),
    )
    .map(({ name }) => `table ${name} was removed, but is still there`);

  for (const { model, columns } of tables) {
    const old = stored.tables.find(({ name }) => name === model.name);
    for (const [name, { type }] of shapes.get(shortenedName(model.name))?.columns ?? []) {
      const wanted = columns.find((it) => it.name === name)?.type.name;
      // A column that was in no layout was added by other software, and may stay. In a renamed
      // table there is no way to tell, so every column counts as the hub's.
      const wasOurs = old?.columns.some((it) => columnName(it.name) === name) ?? name !== SCOPE;
      const subject = `column ${model.name}.${name}`;
      if (!wanted && wasOurs) found.push(`${subject} was removed, but is still there`);
      else if (wanted && wanted !== type) found.push(`${subject} is ${type}, not ${wanted}`);
    }
  }
  return found;
}
