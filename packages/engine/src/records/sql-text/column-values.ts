import { show } from '../../errors/wording.js';
import type { ColumnModel, TableModel } from '../../schema/table-model.js';
import { codecOf } from '../../schema/value-codecs.js';
import { isNested, type Stored, type ValueType } from '../../schema/value-type.js';
import { lossInParsing } from './json-loss.js';

const SQL_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;
const FINER_THAN_MILLISECONDS = /:\d\d\.\d{3}0*[1-9]/;

/**
 * Converts what SQL put in a column to a JavaScript value, which has yet to be checked against the
 * column's type. It throws if the conversion would lose something.
 */
export function fromSqlValue(table: TableModel, column: ColumnModel, stored: Stored): unknown {
  const { codec, type, name } = column;
  let value: unknown;
  try {
    value = valueOf(type, stored);
  } catch {
    throw table.invalid(name, stored, `must be ${codec.expected}, not ${show(stored)}.`);
  }
  const loss = isNested(type) && typeof stored === 'string' && lossInParsing(stored);
  if (loss) throw table.invalid(name, stored, `cannot hold this JSON, as ${loss}`);
  return value;
}

/**
 * Like `fromSqlValue`, but it also refuses a time finer than milliseconds. That suits the app's own
 * statements, whereas a migration must not fail on such data.
 */
export function fromSqlText(table: TableModel, column: ColumnModel, stored: Stored): unknown {
  const { kind } = column.type.element ?? column.type;
  if (kind === 'datetime' && FINER_THAN_MILLISECONDS.test(String(stored))) {
    const problem = `holds whole milliseconds, so it cannot be ${show(stored)}.`;
    throw table.invalid(column.name, stored, problem);
  }
  return fromSqlValue(table, column, stored);
}

function valueOf(type: ValueType, stored: Stored): unknown {
  if (stored === null) return null;
  switch (type.kind) {
    case 'bigint':
      // BigInt() would also take '', '0x1f' and true.
      return /^-?\d+$/.test(String(stored)) ? BigInt(stored as string) : stored;
    case 'boolean':
      return stored === 1 || stored === 0 ? stored === 1 : stored;
    case 'datetime': {
      // SQLite's own functions write UTC without saying so, which Date would read as local time.
      const [, day, time = '00:00', zone = 'Z'] = SQL_TIME.exec(stored as string)!;
      return codecOf({ kind: 'date' }).encode(day) ? new Date(`${day}T${time}${zone}`) : stored;
    }
    case 'array':
      return (JSON.parse(stored as string) as Stored[]).map((part) => valueOf(type.element!, part));
    case 'json':
    case 'file':
      return JSON.parse(stored as string);
    default:
      return stored;
  }
}
