export {
  type App,
  type AppOptions,
  type ConfiguredProcedure,
  defineApp,
  procedure,
} from './api/app.js';
export type { Attempt, Variable } from './api/block-control.js';
export type {
  BlockInfo,
  BlockStatistic,
  Finalizer,
  Listeners,
  Message,
  Participant,
  Undoable,
} from './api/block-hooks.js';
export type { BlockOptions, Handler } from './api/block-options.js';
export type { Block, Procedure } from './api/block.js';
export type { Bus, BusChange, BusEvent, BusMessage, CommitEvent } from './api/bus.js';
export type { Choice, Resolution } from './api/collisions.js';
export type { Collision } from './errors/collision.js';
export type { ContextInfo } from './errors/context-info.js';
export type { DataAccess } from './api/data-access.js';
export type {
  Callable,
  CallOptions,
  Database,
  OpenTransaction,
  Transaction,
} from './api/database.js';
export type { Draft } from './api/drafts.js';
export type { Live } from './api/live.js';
export type { LockInfo, LockMode, LockPolicy } from './api/locking.js';
export type { Migration } from './api/migration.js';
export type { Activity, SlowQuery } from './api/monitor.js';
export type { Query, Where } from './api/queries.js';
export type {
  Cursor,
  EditingPrompt,
  EditingEvent,
  RecordState,
  StagedRecord,
} from './api/records.js';
export { type Sql, sql, type SqlValue } from './api/sql.js';
export type { Status } from './api/status.js';
export type { Triggers } from './api/triggers.js';
export type { ErrorCode } from './errors/error-codes.js';
export { HoldfastError } from './errors/holdfast-error.js';
export { t } from './schema/column-types.js';
export type { Column } from './schema/column.js';
export { defineSchema } from './schema/define-schema.js';
export { describeTable, type TableDescription } from './schema/describe-table.js';
export type { ColumnName, Id, NewRow, Patch, Row, TableName, Update } from './schema/inference.js';
export type { Schema } from './schema/schema.js';
export { type Table, table } from './schema/table.js';
export type { FileInfo, Json } from './schema/value-type.js';
