import type { BusMessage } from '../api/bus.js';
import type { DataCall } from '../api/data-calls.js';
import type { LockMode } from '../api/locking.js';
import type { Sql } from '../api/sql.js';
import type { Activation } from '../blocks/activation.js';
import { forms } from '../blocks/block-forms.js';
import { detach } from '../blocks/detach.js';
import type { Frame } from '../blocks/frame.js';
import { ACTIVATION } from '../blocks/handle-frames.js';
import { runBlock } from '../blocks/run-block.js';
import { perform, type Work } from '../blocks/work.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { show } from '../errors/wording.js';
import { fieldsFor } from '../rules/given-fields.js';
import type { Key } from '../schema/layout.js';
import type { Fields, TableModel } from '../schema/table-model.js';
import type { FileInfo, StoredRow } from '../schema/value-type.js';
import { firstVisible, onlyVisible } from './reading/first-visible.js';
import { Matches } from './reading/matches.js';
import { Reader } from './reading/reader.js';
import {
  checkQuery,
  checkWait,
  inclusionsOf,
  queryOptions,
  type RawQuery,
  select,
} from './reading/selection.js';
import { invalidQuery } from './reading/where.js';
import type { SqlCatalogue } from './sql-text/sql-catalogue.js';
import { SqlText } from './sql-text/sql-text.js';
import type { DataContext } from './workspace/data-context.js';
import { recordInfoOf, withInfoOf } from './workspace/identity-map.js';
import { eachMatch, eachOf } from './writing/bulk.js';
import { hasIncrement } from './writing/sums.js';
import { Writer } from './writing/writer.js';

type Result<Value> = Value | Promise<Value>;
type RowChange = (writer: Writer, table: TableModel, row: StoredRow) => Work<unknown>;

const NONE: RawQuery = Object.freeze({});
const NO_OPTIONS = Object.freeze({});

/** The data calls of one context. Each call finishes synchronously unless it has to wait. */
export class Statements implements Record<DataCall, (...args: never[]) => unknown> {
  readonly reader: Reader;
  /** Whether the transaction is stored even if it changes no record, as after a draw from a sequence. */
  mustStore = false;
  readonly #sql: SqlText;

  constructor(
    readonly context: DataContext,
    catalogue: SqlCatalogue,
  ) {
    this.reader = new Reader(context);
    this.#sql = new SqlText(context, catalogue);
  }

  get(name: string, id: unknown, options = NONE): Result<Fields> {
    const table = this.tableFor(name, options, queryOptions.get);
    const locking = this.reader.lockingOf(table, options);
    const include = inclusionsOf(table, options.include);
    return this.read(this.reader.get(table, table.keyOfId(id), locking, include));
  }

  find(name: string, query = NONE): Result<Fields | undefined> {
    const table = this.tableFor(name, query, queryOptions.find);
    const { context, reader } = this;
    return this.read(
      onlyVisible(context, reader, select(table, query), reader.lockingOf(table, query)),
    );
  }

  findFirst(name: string, query = NONE): Result<Fields | undefined> {
    return this.read(this.#end(name, query, false));
  }

  findLast(name: string, query = NONE): Result<Fields | undefined> {
    return this.read(this.#end(name, query, true));
  }

  list(name: string, query = NONE): Result<Fields[]> {
    const table = this.tableFor(name, query, queryOptions.list);
    return this.read(this.reader.list(select(table, query), this.reader.lockingOf(table, query)));
  }

  exists(name: string, query = NONE): Result<boolean> {
    const count = this.#count(name, query, 1);
    return typeof count === 'number' ? count > 0 : count.then((found) => found > 0);
  }

  count(name: string, query = NONE): Result<number> {
    return this.#count(name, query, undefined);
  }

  query(statement: Sql): Fields[] {
    return this.#sql.query(statement);
  }

  queryValue(statement: Sql): unknown {
    return this.#sql.queryValue(statement);
  }

  create(name: string, values: unknown, options = NONE): Result<Fields> {
    const table = this.tableFor(name, options, queryOptions.write);
    return this.write(options.wait, (writer) => this.#create(writer, table, values));
  }

  createMany(name: string, rows: unknown, options = NONE): Result<number> {
    const table = this.tableFor(name, options, queryOptions.write);
    return this.write(options.wait, function* (writer) {
      let created = 0;
      yield* eachOf(rows, 'createMany', writer, function* (values) {
        if ((yield* writer.create(table, values)).row) created += 1;
      });
      return created;
    });
  }

  update(name: string, id: unknown, patch: unknown, options = NONE): Result<Fields> {
    const table = this.tableFor(name, options, queryOptions.write);
    const key = table.keyOfId(id);
    return this.write(options.wait, (writer) => this.#update(writer, table, key, patch));
  }

  updateMany(name: string, query: RawQuery, patch: unknown): Result<number> {
    const { model, triggers } = this.context;
    const named = model.table(name);
    fieldsFor(named, patch);
    const triggered = [named, ...named.types.values()].some((type) => triggers.has(type));
    return this.#changeEach(name, query, function* (writer, table, row) {
      const key = table.keyOf(row);
      writer.guard.checkFresh(table, key);
      // A trigger of an earlier record may have changed or deleted this one.
      const current = triggered ? yield* writer.guard.lock(table, key) : row;
      if (current) yield* writer.update(table, key, patch, current);
    });
  }

  delete(name: string, id: unknown, options = NONE): Result<void> {
    const table = this.tableFor(name, options, queryOptions.write);
    const key = table.keyOfId(id);
    return this.write(options.wait, (writer) => this.#delete(writer, table, key));
  }

  deleteMany(name: string, query: RawQuery): Result<number> {
    return this.#changeEach(name, query, (writer, table, row) =>
      writer.delete(table, table.keyOf(row)),
    );
  }

  execute(statement: Sql, options = NONE): Result<number> {
    checkOptions(options, queryOptions.write, 'INVALID_QUERY', 'execute()');
    checkWait(options.wait);
    return this.write(options.wait, (writer) => this.#sql.execute(statement, writer, options.wait));
  }

  executeBatch(statements: unknown, options = NONE): Result<number[]> {
    checkOptions(options, queryOptions.write, 'INVALID_QUERY', 'executeBatch()');
    checkWait(options.wait);
    const text = this.#sql;
    return this.write(options.wait, function* (writer) {
      const counts: number[] = [];
      yield* eachOf(statements, 'executeBatch', writer, function* (statement) {
        counts.push(yield* text.execute(statement as Sql, writer, options.wait));
      });
      return counts;
    });
  }

  readFile(file: FileInfo): Promise<Blob> {
    return this.context.files.read(file);
  }

  nextValue(sequence: string): Result<number> {
    const draw = (): number => {
      this.mustStore = true;
      const { defaults, log } = this.context;
      const next = (): number => defaults.sequences.next(sequence);
      return log ? log.generated(JSON.stringify([sequence]), next) : next();
    };
    return this.#inTransaction(draw);
  }

  currentValue(sequence: string): number | undefined {
    return this.context.defaults.sequences.current(sequence);
  }

  announce(message: BusMessage): Result<void> {
    checkOptions(message, ['op', 'table', 'id', 'field', 'value'], 'MISUSE', 'announce()');
    const { op, field } = message;
    if (!['set', 'add', 'remove'].includes(op) || typeof field !== 'string') {
      throw new HoldfastError(
        'MISUSE',
        "announce() needs a field, and 'set', 'add' or 'remove' as op.",
      );
    }
    const { model, stack, workspace } = this.context;
    const table = model.table(message.table);
    const key = table.keyOfId(message.id);
    const row = table.typeColumn && workspace.row(table.storage, key);
    const type = row && table.has(row) ? table.typeOf(row) : table;
    const value = detach(message.value, 'The value of a message');
    return this.#inTransaction(() => {
      stack.scope!.remember(workspace);
      workspace.messages.push({ op, table: type.name, id: table.idOf(key), field, value });
    });
  }

  isLockFree(name: string, id?: unknown, lock: LockMode = 'exclusive'): boolean {
    const table = this.tableFor(name, { lock }, queryOptions.locking);
    return this.context.locks.isFree(
      table.storage,
      id === undefined ? undefined : table.keyOfId(id),
      lock,
    );
  }

  lockTable(name: string, mode: LockMode, options = NONE): Result<void> {
    const table = this.tableFor(name, options, queryOptions.write);
    if (mode !== 'share' && mode !== 'exclusive') {
      const message = `lockTable() takes 'share' or 'exclusive', not ${show(mode)}.`;
      throw new HoldfastError('INVALID_QUERY', message, { table: name });
    }
    return this.context.locks.takeTable(table.storage, mode, options.wait);
  }

  locks(): unknown {
    return [...this.context.locks.held()];
  }

  tableFor(name: string, query: RawQuery, known: readonly string[]): TableModel {
    const table = this.context.model.table(name);
    if (query !== NONE) checkQuery(table, query, known);
    return table;
  }

  read<Value>(work: Work<Value>): Result<Value> {
    return perform(work, this.context.stack.unwinding);
  }

  /** Runs a write as one all-or-nothing statement. */
  write<Value>(wait: number | undefined, work: (writer: Writer) => Work<Value>): Result<Value> {
    return this.#inTransaction(() =>
      this.read(this.#atomically(new Writer(this.context, wait), work)),
    );
  }

  /** A write with no transaction open is a transaction of its own. */
  #inTransaction<Value>(run: () => Result<Value>): Result<Value> {
    const { stack } = this.context;
    if (stack.scope) return run();
    return runBlock(stack, {
      form: forms.statement,
      options: NO_OPTIONS,
      body: (handle: { [ACTIVATION]: Activation<Frame> }) =>
        handle[ACTIVATION].statement('write', run),
    }) as Promise<Value>;
  }

  *#atomically<Value>(writer: Writer, work: (writer: Writer) => Work<Value>): Work<Value> {
    const { stack, workspace } = this.context;
    stack.scope!.remember(workspace);
    const mark = workspace.snapshot();
    try {
      const value = yield* work(writer);
      writer.guard.checkReferences();
      return value;
    } catch (thrown) {
      workspace.restore(mark, true);
      // Code that catches the error learns something about the data, as it would from a read.
      this.context.log?.noteLogic();
      throw thrown;
    }
  }

  *#create(writer: Writer, table: TableModel, values: unknown): Work<Fields> {
    const { row, proposed } = yield* writer.create(table, values);
    return row ? this.#written(table, table.keyOf(row), row) : proposed;
  }

  *#update(writer: Writer, table: TableModel, key: Key, patch: unknown): Work<Fields> {
    const record = this.#written(table, key, yield* writer.update(table, key, patch));
    const { log, keeps } = this.context;
    if (!log) return record;
    if (recordInfoOf(record)) return withInfoOf(record, log.readOnUse(table.storage, key, record));
    if (keeps !== 'copies') return record;
    // There is no telling what a page does with its copy before it commits, least of all with a sum.
    log.readRecord(table.storage, key);
    if (hasIncrement(table.storage, patch as Fields)) log.noteLogic();
    return record;
  }

  /** If a trigger has deleted the record, `row` is only its last values. */
  #written(table: TableModel, key: Key, row: StoredRow): Fields {
    const { triggers, workspace } = this.context;
    const record = this.reader.recordOf(table, row);
    if (triggers.has(table.typeOf(row)))
      workspace.records.changed(table.storage, key, workspace.row(table.storage, key));
    return record;
  }

  *#delete(writer: Writer, table: TableModel, key: Key): Work<void> {
    if (!(yield* writer.delete(table, key))) throw table.notFound(key);
  }

  #count(name: string, query: RawQuery, most: number | undefined): Result<number> {
    const table = this.tableFor(name, query, queryOptions.list);
    const selection = select(table, query);
    const limit = selection.limit === 0 ? 0 : (most ?? selection.limit);
    return this.read(
      this.reader.count({ ...selection, limit }, this.reader.lockingOf(table, query)),
    );
  }

  *#end(name: string, query: RawQuery, last: boolean): Work<Fields | undefined> {
    const table = this.tableFor(name, query, queryOptions.find);
    const locking = this.reader.lockingOf(table, query);
    return (yield* firstVisible(
      this.context,
      this.reader,
      select(table, query, last),
      locking,
      1,
    ))[0];
  }

  #changeEach(name: string, query: RawQuery, change: RowChange): Result<number> {
    const table = this.tableFor(name, query, queryOptions.change);
    for (const filter of ['where', 'search'] as const) {
      if (!(filter in query) || query[filter] !== undefined) continue;
      throw invalidQuery(table, `${filter} is undefined. To change all records, leave it out.`);
    }
    const { context, reader } = this;
    const selection = select(table, query);
    const locking = { lock: 'exclusive', wait: query.wait } as const;
    return this.write(query.wait, function* (writer) {
      const matches = new Matches(context, reader, selection, locking);
      return yield* eachMatch(matches, writer, (row) => change(writer, table.storage, row));
    });
  }
}
