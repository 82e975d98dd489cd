import { HoldfastError } from '../../../engine/src/index.js';
import {
  type SchemaModel,
  type Stored,
  type TableModel,
  TYPE,
  type Values,
} from '../../../engine/src/internal.js';
import {
  editFromWire,
  type KeyedEdit,
  type PushedTransaction,
  valueToWire,
  type WireEdit,
  type WireValues,
} from '../../../sync/src/internal.js';
import { checkArgument } from '../api/check-argument.js';
import { type MigrationStep, stepsBetween, type Versions } from '../api/versions.js';
import { hookFailure } from '../writing/refusals.js';
import type { ScopeDefaults } from '../writing/scope-defaults.js';
import { isEdit } from './pushed-transaction.js';

/** Converts the edits of a transaction from another schema version to the hub's version. */
export async function olderEdits(
  { version, edits }: PushedTransaction,
  model: SchemaModel,
  versions: Versions,
  defaults: ScopeDefaults,
): Promise<KeyedEdit[]> {
  const current = model.layout.version;
  if (version > current) throw untranslatable(version, `has only ${current}`);

  let reached = version;
  for (const earlier of versions.schemas.after(version)) {
    const steps = stepsBetween(versions, reached, earlier.layout.version);
    const completed: WireEdit[] = [];
    for (const edit of translated(edits, steps, version))
      completed.push(await asAtVersion(edit, earlier, defaults));
    edits = completed;
    reached = earlier.layout.version;
  }
  const read: KeyedEdit[] = [];
  for (const edit of translated(edits, stepsBetween(versions, reached, current), version))
    read.push(await readOlder(edit, model, defaults));
  return read;
}

const untranslatable = (version: number, problem: string): HoldfastError =>
  new HoldfastError(
    'VERSION_CHANGED',
    `The transaction was made under schema version ${version}, and the hub ${problem}. Make the change again.`,
  );

function translated(
  edits: readonly WireEdit[],
  steps: readonly MigrationStep[],
  version: number,
): readonly WireEdit[] {
  for (const [to, { translate }] of steps) {
    if (translate === 'hold') throw untranslatable(version, `cannot translate it to ${to}`);
    try {
      edits = edits.flatMap((edit) => translate(edit));
    } catch (thrown) {
      throw hookFailure(`The migration to ${to}`, thrown);
    }
    // A wrong result is the hub's fault. It throws `MISUSE`, because a refusal of the transaction
    // would be permanent.
    const expected = 'an edit or a list of edits';
    for (const edit of edits)
      checkArgument(
        isEdit(edit),
        `The result of translate in the migration to ${to}`,
        expected,
        edit,
      );
  }
  return edits;
}

/**
 * Gives an edit the defaults and decimal scales that its device gave the record when it upgraded to
 * the version `earlier`.
 */
async function asAtVersion(
  edit: WireEdit,
  earlier: SchemaModel,
  defaults: ScopeDefaults,
): Promise<WireEdit> {
  const type = earlier.findTable(edit.table);
  if (!type || type.temp) return edit;
  const [base, values] = [rescaled(type, edit.base), rescaled(type, edit.values)];
  const added = edit.op === 'create' ? await defaults.earlierMissingFrom(type, values) : {};
  return { ...edit, base, values: { ...values, ...toWire(added) } };
}

const toWire = (values: Values): WireValues =>
  Object.fromEntries(Object.entries(values).map(([name, it]) => [name, valueToWire(it)]));

async function readOlder(
  edit: WireEdit,
  model: SchemaModel,
  defaults: ScopeDefaults,
): Promise<KeyedEdit> {
  const type = model.table(edit.table);
  const [base, values] = [rescaled(type, edit.base), rescaled(type, edit.values)];
  if (edit.op === 'create' && !type.temp) {
    const whole = { ...values, ...toWire(await defaults.missingFrom(type, values)) };
    return editFromWire(model, { ...edit, base, values: whole });
  }
  if (edit.op !== 'delete') return editFromWire(model, { ...edit, base, values });

  // A delete is parsed as a set, because its base may lack the new columns. A column that the
  // device has not seen cannot collide.
  const isImmutable = ([name]: [string, unknown]): boolean =>
    name === TYPE || type.layout.key.includes(name);
  const seen = Object.fromEntries(Object.entries(base).filter((field) => !isImmutable(field)));
  const read = editFromWire(model, { ...edit, op: 'set', base: seen, values: seen });
  const id = type.idOf(read.key);
  const key = type.keyColumns.length === 1 ? { [type.layout.key[0]!]: id } : id;
  return { ...read, op: 'delete', base: { ...read.base, ...(key as Values) }, values: {} };
}

/**
 * Converts decimals to the scale that their columns have now, which an upgrade may have changed.
 */
export function rescaled<Fields extends Values | WireValues>(
  type: TableModel,
  fields: Fields,
): Fields {
  const entries = Object.entries(fields).map(([name, value]) => {
    const column = type.findColumn(name);
    const { kind } = column?.type.element ?? column?.type ?? {};
    if (!column || kind !== 'decimal') return [name, value];
    try {
      return [name, type.encode(column, type.decodeValue(column, value as Stored))];
    } catch {
      // Validation refuses this value later, with the field's name.
      return [name, value];
    }
  });
  return Object.fromEntries(entries) as Fields;
}
