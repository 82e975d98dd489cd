import { HoldfastError } from '../../../engine/src/index.js';
import {
  type CallLog,
  type Change,
  type ContextServices,
  type Fields,
  type Key,
  messageOf,
  type Operation,
  type Prompter,
  type RowSource,
  type Stored,
  type StoredRow,
  type TableModel,
  valueToText,
} from '../../../engine/src/internal.js';
import type { KeptValue, StoredCall } from '../ledger/stored-call.js';
import type { ReadCheck } from '../protocol/messages.js';
import { valueToWire } from '../protocol/wire-edits.js';
import { CallInputs, type EarlierRun, type VisitedRecord } from './call-inputs.js';
import { nameOfField } from './overwrites.js';
import { ReadLog } from './read-log.js';

/** What a transaction of a call adds to its entry in the ledger. */
export interface RecordedCall {
  readonly call: StoredCall;
  readonly checks: readonly ReadCheck[];
  /** The contents of the call's `inputFiles` that are not stored yet. */
  readonly contents: ReadonlyMap<string, Uint8Array>;
}

export interface Recording {
  readonly operation: Operation;
  readonly user: string | undefined;
  readonly routines: ContextServices['routines'];
  readonly earlier?: EarlierRun;
}

const SEVERAL_TRANSACTIONS = 'it is a call of several transactions';

/** Records one run of a call: its reads, which it inherits, and its other inputs. */
export class CallRecorder extends ReadLog implements CallLog {
  readonly inputs: CallInputs;
  /** The place in the ledger of the call's latest transaction. */
  latestPlace: string | undefined;
  /** The transaction that is being committed, unless that has nothing but plain writes. */
  recorded: RecordedCall | undefined;

  readonly #recording: Recording;
  readonly #kept = new Map<string, KeptValue>();
  #operationText: string | undefined;
  #hasLogic: boolean;

  constructor(source: RowSource, recording: Recording, inputs?: CallInputs) {
    super(source);
    const { operation, routines } = recording;
    this.#recording = recording;
    this.inputs = inputs ?? new CallInputs(() => codeOf(operation, routines));
    this.#hasLogic = operation.kind === 'procedure' || inputs !== undefined;
    // A procedure may change its arguments, so they are stored before it runs.
    if (operation.kind === 'procedure' && !inputs) this.#operationText = this.#storeOperation();
  }

  get now(): number {
    return this.inputs.now;
  }

  noteLogic(): void {
    this.#hasLogic = true;
  }

  readOnUse(table: TableModel, key: Key, record: Fields): Fields {
    if (this.hasRead(table, key)) return record;
    const note = (name?: string | symbol): void => {
      // A promise that resolves to the record asks for `then`.
      if (typeof name === 'symbol' || (name !== undefined && !Object.hasOwn(record, name))) return;
      const isColumn = name !== undefined && table.findColumn(name) !== undefined;
      if (!isColumn) this.readRecord(table, key);
      else if (!table.layout.key.includes(name)) this.readRecord(table, key, [name]);
    };
    return new Proxy(record, {
      get(target, name) {
        note(name);
        return Reflect.get(target, name);
      },
      ownKeys(target) {
        note();
        return Reflect.ownKeys(target);
      },
    });
  }

  override changed(change: Change<TableModel>): void {
    if (this.inputs.running > 0) this.inputs.obstacle ??= 'it writes inside once()';
    super.changed(change);
  }

  kept(type: TableModel, row: StoredRow, fields: readonly string[]): void {
    if (type.temp) return;
    for (const field of fields) {
      const value = valueToWire(row[type.column(field).position] as Stored);
      const kept = { table: type.name, key: type.keyOf(row), field, value };
      this.#kept.set(nameOfField(kept), kept);
    }
  }

  visit(loop: object, record?: VisitedRecord): void {
    if (record) this.inputs.loops.set(loop, record);
    else this.inputs.loops.delete(loop);
  }

  generated<Value>(name: string, make: () => Value): Value {
    return this.inputs.generated(name, make);
  }

  once(make: () => unknown, run: () => Promise<unknown>): Promise<unknown> {
    return this.inputs.once(make, run);
  }

  fileIdOf(file: Blob): string {
    return this.inputs.fileIdOf(file);
  }

  prompter(ask: Prompter | undefined): Prompter | undefined {
    return this.inputs.prompter(ask);
  }

  async prepare(result: unknown, isWholeCall: boolean, changes: readonly Change[]): Promise<void> {
    if (!this.#hasLogic) return;
    this.readUndone(changes);
    const { inputs } = this;
    const { user, earlier } = this.#recording;
    if (!isWholeCall || this.hasCommitted) inputs.obstacle ??= SEVERAL_TRANSACTIONS;
    inputs.checkAllUsed();
    const operation = earlier?.call.operation ?? this.#operationText ?? this.#storeOperation();
    const { obstacle } = inputs;
    const outcome = { user, result: valueToText(result) };
    const call: StoredCall = obstacle
      ? { ...outcome, ...NO_INPUTS, now: inputs.now, obstacle, follows: this.latestPlace }
      : { ...inputs.stored, ...outcome, operation, kept: [...this.#kept.values()] };
    const contents = new Map<string, Uint8Array>();
    for (const [id, file] of obstacle ? [] : inputs.files) contents.set(id, await contentOf(file));
    // Another context may commit before this one does, so the checks are taken only then.
    const checks = (): ReadCheck[] => this.checks;
    this.recorded = {
      call,
      contents,
      get checks() {
        return checks();
      },
    };
  }

  override endTransaction(committed: boolean): void {
    if (committed && this.recorded) this.recorded = { ...this.recorded };
    super.endTransaction(committed);
  }

  #storeOperation(): string | undefined {
    const { operation, routines } = this.#recording;
    if (!['procedure', 'data', 'save'].includes(operation.kind))
      this.inputs.obstacle ??= `it is ${UNREPEATABLE[operation.kind] ?? 'a read that fired a trigger'}`;
    if (operation.kind === 'procedure' && routines.named(operation.name).options.rerun === false)
      this.inputs.obstacle ??= 'its procedure has rerun: false';
    return this.inputs.obstacle ? undefined : this.inputs.toText(operation, 'its arguments');
  }
}

const UNREPEATABLE: Partial<Record<Operation['kind'], string>> = {
  begin: "a page's transaction",
  revert: 'a revert',
};

const NO_INPUTS = { isInteractive: false, prompts: [], once: [], generated: {}, inputFiles: [] };

export const codeOf = (
  operation: Operation,
  routines: Recording['routines'],
): string | undefined =>
  operation.kind === 'procedure' ? routines.named(operation.name).code : undefined;

async function contentOf(file: Blob): Promise<Uint8Array> {
  try {
    return new Uint8Array(await file.arrayBuffer());
  } catch (cause) {
    const message = `A file could not be read. Pick it again: ${messageOf(cause)}`;
    throw new HoldfastError('VALIDATION', message, { cause });
  }
}
