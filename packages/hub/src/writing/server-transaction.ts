import { v7 as uuid } from 'uuid';
import { type FileInfo, HoldfastError } from '../../../engine/src/index.js';
import {
  checkOptions,
  defined,
  type Edit,
  type Fields,
  fieldsFor,
  type Key,
  localArguments,
  misuse,
  readNow,
  readOptions,
  sameStored,
  show,
  type Stored,
  type StoredRow,
  type TableModel,
  TYPE,
} from '../../../engine/src/internal.js';
import { isCount, type KeyedEdit } from '../../../sync/src/internal.js';
import { checkArgument } from '../api/check-argument.js';
import type { HubTransaction, HubTransactionOptions } from '../api/hub.js';
import type { Settings } from '../api/settings.js';
import type { Scope, Scopes } from '../log/scopes.js';
import { checkIdentity } from '../requests/identity.js';
import type { Requester } from '../requests/requester.js';
import { applyEdits } from './apply-edits.js';
import { ScopeDefaults } from './scope-defaults.js';

const NAME = 'hub.transaction';

/** Server code holds the scope's lock from its first read, so it has nothing to collide with. */
export async function serverTransaction<Result>(
  scopes: Scopes,
  settings: Settings,
  options: HubTransactionOptions,
  body: (tx: HubTransaction) => Promise<Result>,
): Promise<Result> {
  options = readOptions(options, ['scope', 'user', 'description'], 'MISUSE', `${NAME}()`);
  checkIdentity(options);
  const { description, ...who } = options;
  checkArgument(typeof (description ?? '') === 'string', 'description', 'a string', description);
  if (typeof body !== 'function') throw misuse.noBody(NAME);

  return scopes.write(who.scope, async (scope) => {
    const calls = new DataCalls(scope, { settings, who });
    const result = await withHandle(calls, body);
    const transaction = { id: uuid(), name: NAME, description };
    if (calls.applied.length > 0)
      scope.log.append(transaction, { user: who.user, device: '' }, calls.applied);
    return result;
  });
}

/**
 * Runs the calls one at a time. None may outlive the body, because the connection may then serve
 * another scope.
 */
async function withHandle<Result>(
  calls: DataCalls,
  body: (tx: HubTransaction) => Promise<Result>,
): Promise<Result> {
  const pending: string[] = [];
  let last: Promise<unknown> = Promise.resolve();
  let ended = false;
  const given = localArguments(calls.requester.settings.schema);
  const names = ['get', 'list', 'create', 'update', 'delete', 'readFile'] as const;
  const handle = names.map((name) => [
    name,
    (...values: unknown[]) => {
      if (ended) return Promise.reject(misuse.ended(name, `${NAME}()`));
      const read = readNow(() => given.ofCall(name, values));
      pending.push(name);
      const result = last
        .then((): unknown => Reflect.apply(calls[name], calls, read()))
        .finally(() => pending.shift());
      last = result.catch(() => {});
      return result;
    },
  ]);
  try {
    const result = await body(Object.fromEntries(handle) as HubTransaction);
    if (pending.length > 0) throw misuse.notAwaited(pending[0]!, `${NAME}()`);
    return result;
  } finally {
    ended = true;
    await last;
  }
}

/**
 * Evaluates the computed fields before the write. If one threw afterwards, the body could catch the
 * error and commit the write.
 */
function checkComputed(type: TableModel, row: StoredRow): void {
  if (type.spec.computed.length > 0) type.recordOf(row);
}

class DataCalls {
  readonly applied: KeyedEdit[] = [];
  readonly #defaults: ScopeDefaults;

  constructor(
    readonly scope: Scope,
    readonly requester: Requester,
  ) {
    this.#defaults = new ScopeDefaults(scope.rows);
  }

  async get(name: string, id: unknown): Promise<Fields> {
    const named = this.#table(name);
    return named.recordOf(await this.#row(named, named.keyOfId(id)));
  }

  async list(name: string, query: { where?: Fields; limit?: number } = {}): Promise<Fields[]> {
    checkOptions(query, ['where', 'limit'], 'INVALID_QUERY', 'list()');
    const named = this.#table(name);
    const { where = {}, limit } = query;
    checkArgument(isCount(limit ?? 0), 'limit', 'a whole number from 0', limit);
    const tests = Object.entries(fieldsFor(named, where)).map(([field, value]) => {
      checkArgument(value !== undefined, `where.${field}`, 'a value or null', value);
      const column = named.column(field);
      return [column, value === null ? null : named.encode(column, value)] as const;
    });
    const rows = await this.scope.rows.list(named, new Map(tests), limit);
    return rows.map((row) => named.recordOf(row));
  }

  async create(name: string, given: Fields): Promise<Fields> {
    const type = this.#table(name).typeNamed(given?.[TYPE]);
    const own = await this.#encoded(type, given);
    const values = { ...own, ...(await this.#defaults.missingFrom(type, own)) };
    const row = type.rowOf((column) => values[column.name] as Stored);
    const key = type.storage.keyOf(row);
    checkComputed(type, row);
    await this.#apply('create', type, key, values);
    return type.recordOf(await this.#row(type, key));
  }

  async update(name: string, id: unknown, patch: Fields): Promise<Fields> {
    const named = this.#table(name);
    const key = named.keyOfId(id);
    const before = await this.#row(named, key);
    const type = named.typeOf(before);
    const values = await this.#encoded(type, patch);
    for (const field of [TYPE, ...type.layout.key].filter((it) => Object.hasOwn(values, it))) {
      if (sameStored(values[field], before[type.column(field).position])) continue;
      throw type.invalid(field, patch[field], 'cannot change. Create another record instead.');
    }
    checkComputed(
      type,
      type.rowOf(({ name, position }) =>
        Object.hasOwn(values, name) ? values[name]! : before[position]!,
      ),
    );
    await this.#apply('set', type, key, values);
    return type.recordOf(await this.#row(type, key));
  }

  async delete(name: string, id: unknown): Promise<void> {
    const named = this.#table(name);
    await this.#apply('delete', named, named.keyOfId(id), {});
  }

  async readFile(file: FileInfo): Promise<Blob> {
    checkArgument(typeof file?.id === 'string', 'A file', 'the value of a file column', file);
    const { id, name, type } = file;
    const content = await this.scope.files.get(id);
    if (content) return new File([content], name, { type });
    throw new HoldfastError('NOT_FOUND', `The hub has no file ${show(name || id)}.`, { id });
  }

  #table(name: string): TableModel {
    const table = this.scope.rows.catalogue.model.table(name);
    if (!table.temp) return table;
    const message = `${name} is a temp table, which the hub does not have.`;
    throw new HoldfastError('UNKNOWN_TABLE', message, { table: name });
  }

  async #row(named: TableModel, key: Key): Promise<StoredRow> {
    const row = await this.scope.rows.get(named.storage, key);
    if (row && named.has(row)) return row;
    throw named.notFound(key);
  }

  async #encoded(type: TableModel, given: Fields): Promise<Record<string, Stored>> {
    const values: Record<string, Stored> = {};
    for (const [name, value] of Object.entries(defined(fieldsFor(type, given)))) {
      const column = type.findColumn(name);
      if (!column) continue;
      const isFile = column.type.kind === 'file' && value instanceof Blob;
      values[name] = type.encode(column, isFile ? await this.#storeFile(type, name, value) : value);
    }
    return values;
  }

  async #storeFile({ name: table }: TableModel, field: string, blob: Blob): Promise<FileInfo> {
    const limit = this.requester.settings.limits.fileBytes;
    if (blob.size > limit) {
      const message = `${table}.${field} passes the hub's limit of ${limit.toLocaleString('en')} bytes in a file.`;
      throw new HoldfastError('LIMIT_EXCEEDED', message, { table, field, limit });
    }
    const id = uuid();
    this.scope.files.put(id, new Uint8Array(await blob.arrayBuffer()));
    return { id, name: blob instanceof File ? blob.name : '', type: blob.type, size: blob.size };
  }

  async #apply(op: Edit['op'], type: TableModel, key: Key, values: Edit['values']): Promise<void> {
    const edit = { op, table: type.storage, type, key, base: {}, values };
    for (const applied of await applyEdits([edit], this.scope, this.requester))
      this.applied.push(applied);
  }
}
