import { type SchemaModel, valueToText } from '../../../engine/src/internal.js';
import type { StoredCall } from '../ledger/stored-call.js';
import type { WireEdit } from '../protocol/messages.js';

type Generated = StoredCall['generated'];

/**
 * A later run gets the generated keys of the one before it in order. If it creates other records, a
 * key can end up on the wrong one, and a later transaction that names the key would change that.
 * This returns the generated values with which to run the call once more, or nothing if each key is
 * on its own record. A record that has no clear counterpart in the earlier run gets a new key.
 */
export function correctedKeys(
  model: SchemaModel,
  earlier: readonly WireEdit[],
  later: readonly WireEdit[],
  generated: Generated,
): Generated | undefined {
  const corrected = { ...generated };
  let isCorrect = true;
  for (const table of model.storedTables) {
    const nameOf = (column: string): string => JSON.stringify([table.name, column]);
    const keyName = nameOf(table.layout.key[0]!);
    if (table.layout.key.length > 1 || !Object.hasOwn(generated, keyName)) continue;
    const createsIn = (edits: readonly WireEdit[]): WireEdit[] =>
      edits.filter(
        (edit) => edit.op === 'create' && model.findTable(edit.table)?.storage === table,
      );
    const given = table.columns.filter(
      ({ name }) => name !== table.layout.key[0] && !Object.hasOwn(generated, nameOf(name)),
    );
    const references = given.filter(({ reference }) => reference);

    const [before, after] = [createsIn(earlier), createsIn(later)];
    const partners = pairUp(
      before,
      after,
      given.map(({ name }) => name),
      references.map(({ name }) => name),
    );
    const earlierKeys = new Set(before.map(({ key }) => key));
    const replacements = new Map<string | null | undefined, string | null>();
    for (const create of after) {
      const key = partners.get(create)?.key;
      if (key === create.key || (key === undefined && !earlierKeys.has(create.key))) continue;
      replacements.set(valueToText(create.key), key === undefined ? null : valueToText(key)!);
    }
    // A key that the call gave itself is not among the generated ones, and is its own affair.
    if (!generated[keyName]!.some((it) => replacements.has(it))) continue;
    isCorrect = false;
    const assigned = new Set(replacements.values());
    corrected[keyName] = generated[keyName]!.map((it) => {
      if (replacements.has(it)) return replacements.get(it)!;
      return assigned.has(it) ? null : it;
    });
  }
  return isCorrect ? undefined : corrected;
}

/** For each record of the later run, the one of the earlier run that it clearly is. */
function pairUp(
  before: readonly WireEdit[],
  after: readonly WireEdit[],
  fields: readonly string[],
  references: readonly string[],
): Map<WireEdit, WireEdit> {
  const partners = new Map<WireEdit, WireEdit>();
  const free = new Set(before);
  const pair = (create: WireEdit, partner: WireEdit | undefined): void => {
    if (partner && !partners.has(create) && free.delete(partner)) partners.set(create, partner);
  };
  const groupsOf = (
    creates: readonly WireEdit[],
    names: readonly string[],
  ): Map<string, WireEdit[]> => {
    const groups = new Map<string, WireEdit[]>();
    for (const create of creates) {
      const name = JSON.stringify([create.table, ...names.map((it) => create.values[it])]);
      if (!groups.get(name)?.push(create)) groups.set(name, [create]);
    }
    return groups;
  };

  // Records with equal values are interchangeable, so they keep their order.
  const equal = groupsOf(before, fields);
  for (const [name, creates] of groupsOf(after, fields))
    creates.forEach((create, at) => pair(create, equal.get(name)?.[at]));
  // So is the only record that refers to the same records in both runs, whatever its other values.
  const related = groupsOf(before, references);
  for (const [name, [create, another]] of groupsOf(after, references))
    if (!another && related.get(name)?.length === 1) pair(create!, related.get(name)![0]);
  return partners;
}
