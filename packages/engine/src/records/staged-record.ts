import type { Undoable } from '../api/block-hooks.js';
import { Proxyable, runUnproxied } from '../data/behind-proxy.js';
import { copyLocally } from '../data/copy.js';
import { readNow } from '../data/read-now.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { hasDefault } from '../rules/defaults.js';
import { defined, fieldsFor } from '../rules/given-fields.js';
import { localArguments } from '../schema/call-arguments.js';
import type { Fields, TableModel } from '../schema/table-model.js';
import type { Statements } from './statements.js';

interface Progress {
  readonly values: Fields;
  readonly record: Fields | undefined;
}

/** A record that is filled in steps. An undo reverses these steps like any other change. */
export class StagedRecord extends Proxyable implements Undoable<Progress> {
  /** The serial of the latest scope when it was started. */
  readonly createdAtSerial: number;
  readonly #statements: Statements;
  #progress: Progress;
  #open = true;

  static {
    runUnproxied(this.prototype);
  }

  constructor(
    statements: Statements,
    readonly table: TableModel,
    values: unknown,
  ) {
    super();
    const { stack } = statements.context;
    const frame = stack.top!;
    this.createdAtSerial = stack.scopesOpened;
    this.#statements = statements;
    this.#progress = { values: defined(fieldsFor(table, this.#read(values))), record: undefined };
    frame.deferredWork ??= new Set();
    frame.deferredWork.add(async () => (this.record ? undefined : this.validate()));
    frame.atIterationEnd(() => {
      this.#open = false;
    });
  }

  get values(): Fields {
    return this.#progress.record ?? copyLocally(this.#progress.values);
  }

  get record(): Fields | undefined {
    return this.#progress.record;
  }

  /** The mandatory columns that have neither a value nor a default. */
  get missing(): string[] {
    const { values } = this;
    const lacks = (name: string): boolean => !Object.hasOwn(values, name) || values[name] === null;
    return this.table.columns
      .filter((column) => !column.nullable && !hasDefault(column) && lacks(column.name))
      .map(({ name }) => name);
  }

  set(given: unknown): Promise<void> {
    const read = readNow(() => this.#read(given));
    return this.#statement('set', async () => {
      const patch = read();
      const { table, record } = this;
      if (record) {
        await this.#statements.update(table.name, table.idIn(record), patch);
        return;
      }
      const before = this.#progress;
      this.#advance({ values: { ...before.values, ...defined(fieldsFor(table, patch)) }, record });
      try {
        if (this.#isReady()) await this.#write();
      } catch (thrown) {
        this.#progress = before;
        throw thrown;
      }
    });
  }

  validate(): Promise<Fields> {
    return this.#statement('validate', async () => this.record ?? this.#write());
  }

  snapshot(): Progress {
    return this.#progress;
  }

  restore(progress: Progress): void {
    this.#progress = progress;
  }

  #read(values: unknown): unknown {
    return localArguments(this.#statements.context.model.schema).values(this.table.name, values);
  }

  #isReady(): boolean {
    const { key, unique, indexes } = this.table.layout;
    const assigned = (name: string): boolean => Object.hasOwn(this.#progress.values, name);
    return (
      this.missing.length === 0 && [key, ...unique, ...indexes].some((it) => it.every(assigned))
    );
  }

  async #write(): Promise<Fields> {
    const { values } = this.#progress;
    const record = await this.#statements.create(this.table.name, values);
    this.#advance({ values, record });
    return record;
  }

  #advance(progress: Progress): void {
    this.#statements.context.stack.scope?.remember(this);
    this.#progress = progress;
  }

  #statement<Value>(name: string, work: () => Promise<Value>): Promise<Value> {
    const { top, unwinding } = this.#statements.context.stack;
    if (this.#open && top?.activation) return top.activation.statement(name, work);
    const message = `${name}() was called on a staged record whose block has ended. Use update().`;
    return Promise.reject(unwinding.recordThrown(new HoldfastError('BLOCK_ENDED', message)));
  }
}
