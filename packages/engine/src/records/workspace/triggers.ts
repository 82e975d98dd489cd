import { forms } from '../../blocks/block-forms.js';
import type { Stack } from '../../blocks/frame.js';
import { runBlock } from '../../blocks/run-block.js';
import type { Work } from '../../blocks/work.js';
import type { CallLog } from '../../changes/call-log.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { checkOptions } from '../../errors/known-options.js';
import { isPlainObject } from '../../errors/plain-object.js';
import type { Key } from '../../schema/layout.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import { lineageOf } from '../../schema/schema.js';
import type { TableModel } from '../../schema/table-model.js';
import type { ReadTracker } from './read-tracker.js';

type Body = (handle: unknown, ...args: unknown[]) => unknown;

interface Declared {
  readonly write?: Body;
  readonly create?: Body;
  readonly assign?: Readonly<Record<string, Body | undefined>>;
  readonly delete?: Body;
  readonly find?: Body;
}

export interface Trigger {
  readonly label: string;
  readonly body: Body;
}

/** What runs for each event of a record: the triggers of the root first, those of its own table last. */
export interface TableTriggers {
  write?: Trigger[];
  create?: Trigger[];
  assign?: Map<string, Trigger[]>;
  delete?: Trigger[];
  find?: Trigger[];
}

/** By a record's own table. */
export type TriggerTable = ReadonlyMap<TableModel, TableTriggers>;

const EVENTS = ['write', 'create', 'delete', 'find'] as const;

export function triggerTableOf(model: SchemaModel, given: object = {}): TriggerTable {
  const depthOf = (name: string): number => lineageOf(model.schema, name).length;
  const declared = Object.entries(given as Record<string, Declared>);
  const byType = new Map<TableModel, TableTriggers>();
  for (const [name, triggers] of declared.sort(([a], [b]) => depthOf(a) - depthOf(b))) {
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
    const types = [...new Set([table, ...table.types.values()])];
    for (const type of types) if (!byType.has(type)) byType.set(type, {});
    add(
      name,
      triggers,
      types.map((type) => byType.get(type)!),
    );
  }
  return byType;
}

function add(name: string, declared: Declared, targets: readonly TableTriggers[]): void {
  for (const event of EVENTS) {
    const body = declared[event];
    if (!body) continue;
    const trigger = { label: `${name}.${event}`, body };
    for (const target of targets) {
      target[event] ??= [];
      target[event].push(trigger);
    }
  }
  for (const [column, body] of Object.entries(declared.assign ?? {})) {
    if (!body) continue;
    const trigger = { label: `${name}.assign.${column}`, body };
    for (const target of targets) {
      target.assign ??= new Map();
      target.assign.set(column, [...(target.assign.get(column) ?? []), trigger]);
    }
  }
}

/** What a trigger needs of the context that it runs in. */
interface Site {
  readonly stack: Stack;
  readonly log: CallLog | undefined;
  readonly workspace: { readonly reads: ReadTracker };
}

/**
 * Runs each trigger as a block of the statement, until one consumes the event. Returns whether one did.
 * `subject` is the stored record whose present values are among the arguments, if there is one.
 */
export function* fire(
  { stack, log, workspace: { reads } }: Site,
  triggers: readonly Trigger[],
  subject:
    { readonly table: TableModel; readonly key: Key; readonly isCurrent?: boolean } | undefined,
  ...args: unknown[]
): Work<boolean> {
  for (const { label, body } of triggers) {
    let frame = stack.top;
    log?.noteLogic();
    if (subject) log?.readRecord(subject.table, subject.key);
    reads.enterTrigger();
    if (subject?.isCurrent === false) reads.addStale(subject.table, subject.key);
    else if (subject) reads.add(subject.table, subject.key, true);
    try {
      yield runBlock(stack, {
        form: forms.trigger,
        options: {},
        label,
        body: (handle) => {
          frame = stack.top;
          return body(handle, ...args);
        },
      });
    } finally {
      reads.leaveTrigger();
    }
    if (frame!.consumed) return true;
  }
  return false;
}
