import { HoldfastError } from '../../../engine/src/index.js';
import {
  sameData,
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
    edits = edits.flatMap(({ increments = {}, ...edit }) => {
      const results = resultsOf(() => translate(edit), to);
      for (const [field, amount] of Object.entries(increments)) {
        const sum = findSum(results, edit, field);
        if (!sum)
          throw untranslatable(version, `cannot translate its increment of ${field} to ${to}`);
        const [at, name] = sum;
        results[at] = {
          ...results[at]!,
          increments: { ...results[at]!.increments, [name]: amount },
        };
      }
      return results;
    });
  }
  return edits;
}

function resultsOf(translate: () => WireEdit | readonly WireEdit[], to: number): WireEdit[] {
  let results: WireEdit[];
  try {
    results = [translate()].flat();
  } catch (thrown) {
    throw hookFailure(`The migration to ${to}`, thrown);
  }
  // A wrong result is the hub's fault. It throws `MISUSE`, because a refusal of the transaction
  // would be permanent.
  const what = `The result of translate in the migration to ${to}`;
  for (const edit of results) checkArgument(isEdit(edit), what, 'an edit or a list of edits', edit);
  return results;
}

/**
 * The edit and the field to which a translation has moved an incremented field. The amount is right
 * there only if the translation has left the field's values as they were.
 */
function findSum(
  results: readonly WireEdit[],
  { base, values }: WireEdit,
  field: string,
): [number, string] | undefined {
  const found = results.flatMap((result, at) =>
    Object.keys(result.op === 'set' ? result.values : {})
      .filter((name) => name === field || !Object.hasOwn(values, name))
      .filter((name) =>
        sameData([result.base[name], result.values[name]], [base[field], values[field]]),
      )
      .map((name): [number, string] => [at, name]),
  );
  return found.length === 1 ? found[0] : undefined;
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
  edit = withScalesOf(type, edit);
  const { values } = edit;
  const added = edit.op === 'create' ? await defaults.earlierMissingFrom(type, values) : {};
  return { ...edit, values: { ...values, ...toWire(added) } };
}

const withScalesOf = (type: TableModel, edit: WireEdit): WireEdit => ({
  ...edit,
  base: rescaled(type, edit.base),
  values: rescaled(type, edit.values),
  increments: edit.increments && rescaled(type, edit.increments),
});

const toWire = (values: Values): WireValues =>
  Object.fromEntries(Object.entries(values).map(([name, it]) => [name, valueToWire(it)]));

async function readOlder(
  edit: WireEdit,
  model: SchemaModel,
  defaults: ScopeDefaults,
): Promise<KeyedEdit> {
  const type = model.table(edit.table);
  edit = withScalesOf(type, edit);
  const { base, values } = edit;
  if (edit.op === 'create' && !type.temp) {
    const whole = { ...values, ...toWire(await defaults.missingFrom(type, values)) };
    return editFromWire(model, { ...edit, values: whole });
  }
  if (edit.op !== 'delete') return editFromWire(model, edit);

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
