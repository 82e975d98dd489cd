import type { App } from '../../api/app.js';
import type { BlockSettings } from '../../blocks/block-stack.js';
import type { Routines } from '../../blocks/routine.js';
import type { CommittedData } from '../../commits/committed-data.js';
import type { LockSpaces } from '../../locks/lock-spaces.js';
import type { LockTable } from '../../locks/lock-table.js';
import type { SqlCatalogue } from '../../records/sql-text/sql-catalogue.js';
import type { TriggerTable } from '../../records/workspace/triggers.js';
import type { Defaults } from '../../rules/defaults.js';
import type { ThreadWatch } from './thread-watch.js';

/** What the contexts of one engine share. */
export interface ContextServices {
  readonly app: App;
  readonly data: CommittedData;
  readonly blocks: BlockSettings;
  readonly lockTable: LockTable;
  readonly lockSpaces: LockSpaces;
  readonly catalogue: SqlCatalogue;
  readonly defaults: Defaults;
  readonly triggers: TriggerTable;
  readonly routines: Routines;
  readonly thread: ThreadWatch;
  nextContextId(): number;
}
