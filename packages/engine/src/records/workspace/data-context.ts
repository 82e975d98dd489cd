import type { Stack } from '../../blocks/frame.js';
import type { CallLog } from '../../changes/call-log.js';
import type { ContextLocks } from '../../locks/context-locks.js';
import type { Defaults } from '../../rules/defaults.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import type { Files } from './files.js';
import type { SqlCounters } from './sql-counters.js';
import type { TriggerTable } from './triggers.js';
import type { Workspace } from './workspace.js';

/**
 * How a context keeps the records that it reads. A procedure gets `'objects'`, which are kept
 * current. A page's transaction gets `'copies'`, which are not. A single call ends at once, and
 * keeps `'nothing'`. A trigger gets objects in any context, so that it behaves the same whoever
 * fires it.
 */
export type RecordKeeping = 'objects' | 'copies' | 'nothing';

/** What the statements of one context work with. */
export interface DataContext {
  readonly model: SchemaModel;
  readonly stack: Stack;
  readonly workspace: Workspace;
  readonly locks: ContextLocks;
  readonly files: Files;
  readonly defaults: Defaults;
  readonly counters: SqlCounters;
  readonly triggers: TriggerTable;
  readonly keeps: RecordKeeping;
  readonly log: CallLog | undefined;
  /** When the call first ran, in milliseconds. */
  readonly now: number;
}
