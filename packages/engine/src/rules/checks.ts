import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isThenable } from '../blocks/thenable.js';
import type { Work } from '../blocks/work.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { show } from '../errors/wording.js';
import type { Check, Verdict } from '../schema/column.js';
import type { TableModel } from '../schema/table-model.js';
import { sameStored, type StoredRow } from '../schema/value-type.js';

type Wait = (promise: PromiseLike<unknown>) => PromiseLike<unknown>;

/** Runs the checks of the columns that differ from `before`, or of all if the row is new. */
export function* runChecks(
  table: TableModel,
  before: StoredRow | undefined,
  after: StoredRow,
  wait: Wait,
): Work<void> {
  const touched = (at: number): boolean => !before || !sameStored(before[at], after[at]);

  for (const column of table.columns) {
    if (after[column.position] === null || !touched(column.position)) continue;
    for (const check of column.spec.checks) {
      const value = table.decode(column, after);
      const problem = yield* runCheck(check, value, wait);
      if (!problem) continue;
      const error = table.invalid(column.name, value, `cannot be ${show(value)}: ${problem}`);
      throw Object.assign(error, reasonOf(problem));
    }
  }

  for (const { fields, check } of table.spec.checks) {
    const columns = fields.map((name) => table.column(name));
    if (!columns.some(({ position }) => touched(position))) continue;
    const value = table.fieldsOf(after, columns);
    const problem = yield* runCheck(check, value, wait);
    if (!problem) continue;
    throw new HoldfastError('VALIDATION', `${table.name} cannot have ${show(value)}: ${problem}`, {
      table: table.name,
      field: fields[0]!,
      fields,
      value,
      ...reasonOf(problem),
    });
  }
}

/** What is wrong with the value, if anything. A validator's transformed output is not used. */
function* runCheck(check: Check<never>, value: unknown, wait: Wait): Work<string | undefined> {
  // Some validators are functions as well, so this test comes first.
  const standard = '~standard' in check ? check['~standard'] : undefined;
  let result: unknown = standard
    ? standard.validate(value)
    : (check as (value: unknown) => unknown)(value);
  if (isThenable(result)) result = yield wait(result);

  if (standard) {
    const { issues } = result as StandardSchemaV1.Result<unknown>;
    return issues && (issues.map(({ message }) => message).join('; ') || REFUSED);
  }
  const answer = result as Verdict;
  if (answer === true || answer === undefined) return undefined;
  return (typeof answer === 'string' && answer) || REFUSED;
}

const REFUSED = 'its check refuses that.';

const reasonOf = (problem: string): { reason?: string } =>
  problem === REFUSED ? {} : { reason: problem };
