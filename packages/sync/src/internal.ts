// The sync protocol, which the hub shares.

export {
  type Envelope,
  type Cursor,
  type TransactionBase,
  type Failure,
  isCount,
  MAX_RECEIPTS,
  type Outcome,
  PROTOCOL,
  type PullAnswer,
  type PulledCommit,
  type PushAnswer,
  type PushedTransaction,
  type PushRequest,
  type ReadCheck,
  type Refusal,
  routes,
  type SnapshotAnswer,
  type WireCollision,
  type WireEdit,
  type WireResolution,
  type WireValues,
} from './protocol/messages.js';
export { collisionToWire, Resolutions } from './protocol/collisions.js';
export { rebaseIncrements } from './protocol/increments.js';
export {
  checkFromWire,
  digestOf,
  isByKey,
  sampleRowOf,
  type ValueCheck,
} from './protocol/read-checks.js';
export { editOf } from './protocol/row-edits.js';
export {
  checkedValue,
  editFromWire,
  editToWire,
  type KeyedEdit,
  keyFromWire,
  valueFromWire,
  valueToWire,
} from './protocol/wire-edits.js';
