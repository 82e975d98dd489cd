import type { RecordState } from '../api/records.js';
import type { Fields, TableModel } from '../schema/table-model.js';
import { changedPositions } from '../schema/value-type.js';
import type { StagedRecord } from './staged-record.js';
import type { RecordInfo } from './workspace/identity-map.js';
import type { Workspace } from './workspace/workspace.js';

export function stateOfRecord(workspace: Workspace, info: RecordInfo): RecordState<Fields> {
  const { table, type, key, row, exists, version } = info;
  const first = workspace.firstChangeOf(table, key);
  const before = first ? first.before : row;
  const original = before && table.typeOf(before) === type ? before : undefined;
  const touched = original
    ? changedPositions(original, row).map((at) => table.columns[at]!)
    : type.columns;

  let state: RecordState<Fields>['state'] = touched.length > 0 ? 'changed' : 'unchanged';
  if (workspace.reads.isStale(table, key)) state = 'stale';
  else if (!exists) state = 'deleted';
  else if (!original) state = 'new';

  return {
    ...describe(type, table.fieldsOf(row, touched)),
    state,
    version,
    nulls: type.columns.filter(({ position }) => row[position] === null).map(({ name }) => name),
    old: original ? table.fieldsOf(original, touched) : {},
    unvalidated: [],
  };
}

export function stateOfStaged({ table, values, missing }: StagedRecord): RecordState<Fields> {
  const names = table.columns.map(({ name }) => name);
  return {
    ...describe(table, values),
    state: 'new',
    version: 0,
    nulls: names.filter((name) => !Object.hasOwn(values, name) || values[name] === null),
    old: {},
    unvalidated: names.filter((name) => Object.hasOwn(values, name) || missing.includes(name)),
  };
}

function describe(
  { name, layout }: TableModel,
  values: Fields,
): Pick<RecordState<Fields>, 'table' | 'touched' | 'new' | 'touchedIndexes'> {
  const touched = Object.keys(values);
  const indexes = [layout.key, ...layout.unique, ...layout.indexes];
  return {
    table: name,
    touched,
    new: values,
    touchedIndexes: indexes.filter((columns) => columns.some((column) => touched.includes(column))),
  };
}
