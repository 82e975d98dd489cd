import { HoldfastError } from '../../../engine/src/index.js';
import { type Edit, type Fields, runChecks, type StoredRow } from '../../../engine/src/internal.js';
import { editOf, type KeyedEdit } from '../../../sync/src/internal.js';
import type { HubChange } from '../api/options.js';
import type { Scope } from '../log/scopes.js';
import type { Requester } from '../requests/requester.js';
import { fileIn } from '../tables/scope-files.js';
import type { RowChange } from '../tables/scope-rows.js';
import { checkFiles, checkReferences, checkUniqueKeys } from './constraints.js';
import { Plan } from './plan.js';
import { hookFailure } from './refusals.js';
import { checkStorable } from './storable.js';

/**
 * Every write from a device or from server code goes through this. It applies all the edits, or
 * throws and applies none. Their values must already fit their columns' types. It returns the edits
 * that it applied, including cascades.
 */
export async function applyEdits(
  edits: readonly Edit[],
  { rows, files }: Scope,
  requester: Requester,
): Promise<KeyedEdit[]> {
  const plan = await Plan.of(edits, rows);
  const { changes } = plan;
  for (const change of changes) {
    if (!change.after) continue;
    checkStorable(rows.catalogue.of(change.table), change.after);
    await checkValues(change);
  }
  await checkUniqueKeys(plan);
  await checkReferences(plan);
  await checkFiles(plan, files);
  const applied = changes.map(editOf);
  for (const [at, edit] of applied.entries()) await authorize(changes[at]!, edit, requester);

  rows.write(changes);
  files.release(changes.flatMap(releasedFiles));
  return applied;
}

async function checkValues({ table, before, after }: RowChange): Promise<void> {
  const type = table.typeOf(after!);
  const checks = runChecks(type, before, after!, (promise) => promise);
  let step = checks.next();
  while (!step.done) step = checks.next(await step.value);
}

async function authorize(
  { key, before, after }: RowChange,
  { op, type, base, values }: KeyedEdit,
  { settings, who }: Requester,
): Promise<void> {
  if (!settings.authorize) return;
  const columns = Object.keys(op === 'delete' ? base : values).map((name) => type.column(name));
  const fieldsOf = (row: StoredRow | undefined): Fields | undefined =>
    row && type.fieldsOf(row, columns);
  const change = {
    op,
    table: type.name,
    id: type.idOf(key),
    old: fieldsOf(before),
    new: fieldsOf(after),
    record: type.recordOf((before ?? after)!),
  };
  try {
    if ((await settings.authorize(change as HubChange, who)) === true) return;
  } catch (thrown) {
    throw hookFailure('authorize', thrown);
  }
  const verb = op === 'set' ? 'change' : op;
  const message = `${who.user} is not allowed to ${verb} ${type.describe(key)}.`;
  throw new HoldfastError('FORBIDDEN', message, { table: type.name, id: change.id });
}

const releasedFiles = ({ table, before, after }: RowChange): string[] =>
  table.fileColumns
    .filter(({ position }) => before?.[position] !== after?.[position])
    .flatMap((column) => fileIn(before, column)?.id ?? []);
