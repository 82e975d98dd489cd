import type { Variable } from '../api/block-control.js';
import type { BusMessage } from '../api/bus.js';
import { type DataCall, dataCalls } from '../api/data-calls.js';
import type { EditingOptions, RecordState } from '../api/records.js';
import type { Activation } from '../blocks/activation.js';
import { type BlockForm, forms, type Options } from '../blocks/block-forms.js';
import { LOOP_OPTIONS } from '../blocks/check-block-options.js';
import { detach } from '../blocks/detach.js';
import type { Frame } from '../blocks/frame.js';
import { ACTIVATION } from '../blocks/handle-frames.js';
import { NestingHandle, optionsAndBody, Output } from '../blocks/nesting-handle.js';
import { routineOf, type Routines } from '../blocks/routine.js';
import { runBlock, type Source } from '../blocks/run-block.js';
import type { Work } from '../blocks/work.js';
import { runUnproxied, unproxied } from '../data/behind-proxy.js';
import { copyLocally } from '../data/copy.js';
import { readNow } from '../data/read-now.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { misuse } from '../errors/misuse.js';
import { hasDefault } from '../rules/defaults.js';
import { defined, fieldsFor } from '../rules/given-fields.js';
import { type CallArguments, localArguments } from '../schema/call-arguments.js';
import type { Fields } from '../schema/table-model.js';
import { Editing, EDITING_OPTIONS } from './editing.js';
import { eachSource, endSource, openMatches } from './for-source.js';
import { RecordCursor } from './reading/record-cursor.js';
import { queryOptions, type RawQuery } from './reading/selection.js';
import { stateOfRecord, stateOfStaged } from './record-state.js';
import { StagedRecord } from './staged-record.js';
import type { Statements } from './statements.js';
import { type RecordInfo, recordInfoOf } from './workspace/identity-map.js';

const FOR_EACH_OPTIONS = [...LOOP_OPTIONS, ...queryOptions.scan];
const FOR_ONE_OPTIONS = [...LOOP_OPTIONS, ...queryOptions.one];

type DataMethods = Record<DataCall, (...args: unknown[]) => Promise<unknown>>;
// The data calls are added to the prototype below, as they differ in nothing but their name.
// oxlint-disable-next-line typescript/no-unsafe-declaration-merging
export interface BlockHandle extends DataMethods {}

/** The handle that user code gets. It adds the data calls to a block's control and nesting. */
// oxlint-disable-next-line typescript/no-unsafe-declaration-merging
export class BlockHandle extends NestingHandle {
  readonly #statements: Statements;
  readonly #routines: Routines;

  constructor(activation: Activation<Frame>, statements: Statements, routines: Routines) {
    super(activation);
    this.#statements = statements;
    this.#routines = routines;
  }

  static {
    runUnproxied(this.prototype);
    for (const name of Object.keys(dataCalls) as DataCall[]) {
      this.prototype[name] = function (this: BlockHandle, ...args) {
        const handle = unproxied(this);
        const statements = handle.#statements as unknown as DataMethods;
        const read = readNow(() => handle.#callArguments.ofCall(name, args));
        return handle[ACTIVATION].statement(name, () => statements[name](...read()));
      };
    }
  }

  forEach(table: string, options: unknown, body?: unknown): Promise<unknown> {
    const statements = this.#statements;
    return this.#for(forms.forEach, FOR_EACH_OPTIONS, options, body, (query) =>
      eachSource(statements, table, query),
    );
  }

  forFirst(table: string, options: unknown, body?: unknown): Promise<unknown> {
    return this.#for(forms.forFirst, FOR_ONE_OPTIONS, options, body, (query) =>
      endSource(this.#statements, table, query, false),
    );
  }

  forLast(table: string, options: unknown, body?: unknown): Promise<unknown> {
    return this.#for(forms.forLast, FOR_ONE_OPTIONS, options, body, (query) =>
      endSource(this.#statements, table, query, true),
    );
  }

  editing(first: unknown, second: unknown = () => {}): Promise<Fields> {
    return this[ACTIVATION].block('editing', async () => {
      type Given = Options & EditingOptions<Fields>;
      const { options, body } = optionsAndBody<Given>('editing', EDITING_OPTIONS, first, second);
      const editing = new Editing(
        options,
        options.record && this.#infoOf('editing', options.record),
      );
      await runBlock(this[ACTIVATION].site.stack, {
        form: forms.editing,
        options,
        body: (editor: BlockHandle) =>
          editing.step(editor, (event, input) =>
            body(editor as never, event as never, input as never),
          ),
      });
      return editing.input;
    });
  }

  run(routine: unknown, ...args: unknown[]): Promise<unknown> {
    const find = (): ReturnType<typeof routineOf> =>
      typeof routine === 'string' ? this.#routines.named(routine) : routineOf(routine);
    return this.runRoutine(find, args);
  }

  output(target: object, field?: string): Variable<unknown> {
    this[ACTIVATION].check('output');
    if (field === undefined) return this.outputTo(target as Variable<unknown>);
    const { type: table, key } = this.#infoOf('output', target);
    const writeBack = (value: unknown): unknown =>
      this.update(table.name, table.idOf(key), { [field]: value });
    return new Output(
      this[ACTIVATION].site.stack,
      (target as Fields)[table.column(field).name],
      writeBack,
    );
  }

  get now(): Date {
    return new Date(this.#statements.context.now);
  }

  once(make: () => unknown): Promise<unknown> {
    const { log, stack } = this.#statements.context;
    const run = async (): Promise<unknown> => detach(await make(), 'The result of once()');
    const once = async (): Promise<unknown> => {
      this[ACTIVATION].check('once');
      if (typeof make !== 'function') throw this[ACTIVATION].recordThrown(misuse.noBody('once'));
      const value = await (log ? log.once(make, run) : run());
      stack.unwinding.check();
      return value;
    };
    return this[ACTIVATION].watch('once', once());
  }

  announce(message: BusMessage): Promise<void> {
    return this[ACTIVATION].statement('announce', () => this.#statements.announce(message));
  }

  cursor(table: string, query: RawQuery = {}): Promise<RecordCursor> {
    const statements = this.#statements;
    const read = readNow(() => this.#callArguments.query(query, 'The query of cursor()'));
    return this[ACTIVATION].statement(
      'cursor',
      () => new RecordCursor(statements.context.stack, openMatches(statements, table, read())),
    );
  }

  build(table: string, values: unknown = {}): StagedRecord {
    this[ACTIVATION].checkInnermost('build');
    return new StagedRecord(this.#statements, this.#statements.context.model.table(table), values);
  }

  flush(): Promise<void> {
    const flush = async (): Promise<void> => {
      this[ACTIVATION].checkInnermost('flush');
      for (const frame of [...this[ACTIVATION].site.stack.frames()].reverse()) {
        for (const finish of frame.deferredWork ?? []) await finish();
      }
    };
    return this[ACTIVATION].watch('flush', flush());
  }

  release(given: object): Promise<void> {
    const record = unproxied(given);
    if (record instanceof StagedRecord) {
      return this[ACTIVATION].watch(
        'release',
        record.validate().then(() => {}),
      );
    }
    return this[ACTIVATION].statement('release', () => {
      const { table, key } = this.#infoOf('release', record);
      this.#statements.context.locks.releaseRecord(table, key);
    });
  }

  inspect(given: object): RecordState<Fields> {
    const record = unproxied(given);
    this[ACTIVATION].check('inspect');
    if (record instanceof StagedRecord && !record.record) return copyLocally(stateOfStaged(record));
    const info = this.#infoOf('inspect', record instanceof StagedRecord ? record.record : record);
    this.#statements.reader.logRecord(info.table.storage, info.key);
    return copyLocally(stateOfRecord(this.#statements.context.workspace, info));
  }

  refresh(record: object, options: RawQuery = {}): Promise<boolean> {
    const statements = this.#statements;
    function* refresh(info: RecordInfo): Work<boolean> {
      const table = statements.tableFor(info.table.name, options, queryOptions.locking);
      return yield* statements.reader.refresh(info, statements.reader.lockingOf(table, options));
    }
    return this[ACTIVATION].statement('refresh', () =>
      statements.read(refresh(this.#infoOf('refresh', record))),
    );
  }

  copy(record: object, name: string, overrides: unknown = {}): Promise<Fields> {
    const read = readNow(() => this.#callArguments.values(name, overrides));
    return this[ACTIVATION].statement('copy', () => {
      // A record is read as it is by now, after the statements that came before this one.
      const source = this.#callArguments.values(name, record);
      const table = this.#statements.context.model.table(name);
      const shared = table.columns.filter(
        (column) =>
          Object.hasOwn(source, column.name) &&
          column !== table.typeColumn &&
          !(table.keyColumns.includes(column) && hasDefault(column)),
      );
      const values = Object.fromEntries(shared.map((it) => [it.name, (source as Fields)[it.name]]));
      return this.#statements.create(name, { ...values, ...defined(fieldsFor(table, read())) });
    });
  }

  get #callArguments(): CallArguments {
    return localArguments(this.#statements.context.model.schema);
  }

  #for(
    form: BlockForm,
    known: readonly string[],
    first: unknown,
    second: unknown,
    open: (query: RawQuery) => Source | Promise<Source>,
  ): Promise<unknown> {
    return this[ACTIVATION].block(form.kind, () => {
      const { options, body } = optionsAndBody(form.kind, known, first, second);
      // Own properties count even if they are not enumerable, as a missed filter would widen the
      // loop.
      const query = Object.getOwnPropertyNames(options)
        .filter((name) => known.includes(name) && !LOOP_OPTIONS.includes(name))
        .map((name): [string, unknown] => [name, Reflect.get(options, name)]);
      const read = (): RawQuery =>
        this.#callArguments.query(Object.fromEntries(query), `The query of ${form.kind}()`);
      const plan = { form, options, body, open: () => open(read()) };
      return runBlock(this[ACTIVATION].site.stack, plan);
    });
  }

  #infoOf(call: string, record: unknown): RecordInfo {
    const info = recordInfoOf(record);
    if (info?.owner === this.#statements.context.workspace.records) return info;
    const message = `${call}() takes a record that this call has read or written itself: no copy, no argument from the page, and none with included relations.`;
    throw this[ACTIVATION].recordThrown(new HoldfastError('MISUSE', message));
  }
}
