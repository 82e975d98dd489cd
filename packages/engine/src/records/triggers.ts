import { forms } from '../blocks/block-forms.js';
import type { Stack } from '../blocks/frame.js';
import { runBlock } from '../blocks/run-block.js';
import type { Work } from '../blocks/work.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { isPlainObject } from '../errors/plain-object.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { TableModel } from '../schema/table-model.js';

export type Trigger = (handle: unknown, ...args: unknown[]) => unknown;

export interface TableTriggers {
  readonly write?: Trigger;
  readonly create?: Trigger;
  readonly assign?: Readonly<Record<string, Trigger | undefined>>;
  readonly delete?: Trigger;
  readonly find?: Trigger;
}

export type TriggerTable = ReadonlyMap<TableModel, TableTriggers>;

export function triggerTableOf(model: SchemaModel, given: object = {}): TriggerTable {
  const entries = Object.entries(given as Record<string, TableTriggers>).map(([name, triggers]) => {
    const table = model.table(name);
    const owner = `triggers.${name}`;
    checkOptions(triggers, ['write', 'create', 'assign', 'delete', 'find'], 'MISUSE', owner);
    const { assign = {}, ...others } = triggers;
    const isTrigger = (each: unknown): boolean => !each || typeof each === 'function';
    if (!isPlainObject(assign) || ![others, assign].flatMap(Object.values).every(isTrigger)) {
      const message = `${owner} takes functions, and for assign a function by column name.`;
      throw new HoldfastError('MISUSE', message);
    }
    for (const column of Object.keys(assign)) table.column(column);
    return [table, triggers] as const;
  });
  return new Map(entries);
}

/** Runs a trigger as a block of the statement. Returns whether it consumed its event. */
export function* fire(
  stack: Stack,
  label: string,
  trigger: Trigger,
  ...args: unknown[]
): Work<boolean> {
  let frame = stack.top;
  yield runBlock(stack, {
    form: forms.trigger,
    options: {},
    label,
    body: (handle) => ((frame = stack.top), trigger(handle, ...args)),
  });
  return frame!.consumed;
}
