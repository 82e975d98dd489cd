// What the other packages may use beside the public API. None of it is promised to users.

// The public types that no entry point exports by name
export type { ResolveOptions } from './api/collisions.js';
export type { OpenOptions } from './api/database.js';

// Errors and their wording
export { conditionOfCode } from './errors/error-codes.js';
export { hasCode } from './errors/holdfast-error.js';
export { closed, isStopBySignal, leaderLost, stoppedBySignal } from './errors/interruptions.js';
export { checkOptions } from './errors/known-options.js';
export { limitExceeded, limits } from './errors/limits.js';
export { misuse, notADatabase } from './errors/misuse.js';
export { isPlainObject } from './errors/plain-object.js';
export { choices, messageOf, show } from './errors/wording.js';

// Timers
export { settlesWithin } from './timing/deadline.js';
export { after, nextTask } from './timing/timers.js';

// Copying and comparing data
export { copy, copyLocally } from './data/copy.js';
export { readNow } from './data/read-now.js';
export { readOptions } from './data/read-options.js';
export type { CopyRules } from './data/copy-rules.js';
export { valueFromText, valueToText } from './data/value-text.js';
export { sameData } from './data/same-data.js';

// Graphs
export { isReachable } from './graph/breadth-first.js';
export { dependencyOrder, findCycle } from './graph/depth-first.js';

// The schema's model, and values in their stored form
export { fromBase64, toBase64 } from './schema/base64.js';
export { localArguments } from './schema/call-arguments.js';
export { checkSchema } from './schema/check-schema.js';
export { collate } from './schema/collations.js';
export { Column, type OnDelete } from './schema/column.js';
export { layoutOf } from './schema/define-schema.js';
export type { ColumnDescription } from './schema/describe-table.js';
export type { OwnRow, Subtype, ValueOf } from './schema/inference.js';
export { incremented } from './schema/increments.js';
export { exactJson } from './schema/json-text.js';
export { describeType, layoutDifferences, tableDifferences } from './schema/layout-differences.js';
export {
  type ColumnLayout,
  identityOf,
  isMark,
  type Key,
  keyFrom,
  keyValues,
  type Layout,
  MARK,
  type TableLayout,
  TYPE,
} from './schema/layout.js';
export { SchemaModel } from './schema/schema-model.js';
export { lineageOf, type Tables } from './schema/schema.js';
export type { ColumnModel, Fields, Reference, TableModel } from './schema/table-model.js';
export { codecOf, MAX_DECIMAL_DIGITS } from './schema/value-codecs.js';
export {
  changedPositions,
  collationOf,
  isNested,
  sameStored,
  type Stored,
  type StoredRow,
  type ValueKind,
  type ValueType,
} from './schema/value-type.js';

// The change format
export type { CallLog, Prompter } from './changes/call-log.js';
export type { Change } from './changes/change.js';
export type { Entry } from './changes/entry.js';

// The store and its keys
export { concat } from './store/concat.js';
export { corrupt } from './store/envelope.js';
export { jsonBytes, parseJsonBytes } from './store/json-bytes.js';
export {
  type UnlockedKeyring,
  unlockKeyring,
  type Credentials,
  type Keyring,
  type Secret,
  secretName,
  secretOf,
} from './store/keyring.js';
export { filler } from './store/reserve.js';
export type { SealedStore } from './store/sealed-store.js';
export { inDoubt, notStored } from './store/store-failures.js';
export { padded, storeKeys } from './store/store-keys.js';
export { superseded } from './store/store.js';

// The protocol between page and engine
export {
  ACTIVITY,
  type CallName,
  callOf,
  type Greeting,
  type RunningCall,
  type Identity,
  mayStore,
  type Notice,
  type Operation,
  type Port,
  type Reply,
  type Request,
} from './protocol/messages.js';
export { fromWire, toWire, type WireError } from './protocol/wire-error.js';

// SQLite
export type { Connection } from './sqlite/connection.js';
export { compared, literal, quote } from './sqlite/ddl.js';
export { openSqliteFile } from './sqlite/open-file.js';
export { SqliteError } from './sqlite/sqlite-error.js';
export type { SqlTables } from './sqlite/sql-tables.js';

// Blocks
export { forms } from './blocks/block-forms.js';
export { ACTIVATION } from './blocks/handle-frames.js';
export type { Work } from './blocks/work.js';

// The rules that a row has to pass
export { runChecks } from './rules/checks.js';
export { dangling, duplicate, uniqueKeyOf } from './rules/constraint-errors.js';
export { Defaults, hasDefault } from './rules/defaults.js';
export { defined, fieldsFor } from './rules/given-fields.js';
export { Sequences } from './rules/sequences.js';

// The collision check
export { type Edit, reverseOf, valuesOf } from './collisions/edits.js';
export { merge } from './collisions/merge.js';
export { endsOf, pairKeyOf, type Values } from './collisions/pairs.js';
export type { Theirs, PastChange } from './collisions/theirs.js';
export {
  type StoredCollision,
  collisionOf,
  type Resolver,
  UserChoices,
} from './collisions/resolver.js';

// Committed data
export type { CommittedData } from './commits/committed-data.js';
export type { Replica, RowSource } from './commits/replica.js';

// A context's statements
export type { BlockHandle } from './records/block-handle.js';
export type { Statements } from './records/statements.js';
export type { DataContext } from './records/workspace/data-context.js';
export { fileIdIn } from './records/workspace/files.js';
export type { RowGuard } from './records/writing/row-guard.js';

// Migrations
export { EarlierSchemas } from './migrations/earlier-schemas.js';
export { checkOpenable, checkOwnColumns, isSameKind, outdated } from './migrations/migrate.js';

// The bus
export type { Observable } from './bus/observable.js';
export { Watchers } from './bus/watchers.js';

// The page's side
export { Client } from './client/client.js';
export { clientOf, createDatabase } from './client/create-database.js';

// The engine and its sessions
export type { ContextServices } from './runtime/context/context-services.js';
export { Context, NO_CALLER } from './runtime/context/context.js';
export { type RepeatableOperation, rerun } from './runtime/context/rerun.js';
export { Engine } from './runtime/engine.js';
export type { Session } from './runtime/session/session.js';
