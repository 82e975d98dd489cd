import type { App } from '../api/app.js';
import type { BlockSettings } from '../blocks/block-stack.js';
import type { Routines } from '../blocks/routine.js';
import type { LockSpaces } from '../locks/lock-spaces.js';
import type { LockTable } from '../locks/lock-table.js';
import type { SqlCatalogue } from '../records/sql-text/sql-catalogue.js';
import type { TriggerTable } from '../records/triggers.js';
import type { Defaults } from '../records/writing/defaults.js';
import type { CommittedData } from './committed-data.js';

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
  nextContextId(): number;
}
