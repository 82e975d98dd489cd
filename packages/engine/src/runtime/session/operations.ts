import { Statistics } from '../../blocks/statistics.js';
import { commitEventOf } from '../../bus/commit-event.js';
import { entriesAfter } from '../../commits/stored-reads.js';
import { copyLocally } from '../../data/copy.js';
import { hideDerived } from '../../data/derived-fields.js';
import { listHistory, revert } from '../../drafts/past-commits.js';
import { saveDraft } from '../../drafts/save-draft.js';
import {
  ACTIVITY,
  type Backfill,
  type LiveResult,
  type LiveSource,
  type Loaded,
  mayStore,
  type Operation,
  type Reply,
  type Request,
} from '../../protocol/messages.js';
import { toWire } from '../../protocol/wire-error.js';
import {
  checkQuery,
  queryOptions,
  type RawQuery,
  select,
} from '../../records/reading/selection.js';
import { bound } from '../../records/sql-text/sql-values.js';
import type { Fields } from '../../schema/table-model.js';
import { checkSecret, rewrap, unlockKeyring, wrongKey } from '../../store/keyring.js';
import type { Context } from '../context/context.js';
import { backUp } from '../whole-database/backup.js';
import { exportSqlite } from '../whole-database/export-sqlite.js';
import { restore } from '../whole-database/restore.js';
import type { Calls } from './calls.js';
import type { PageTransactions } from './page-transactions.js';
import type { Services } from './services.js';
import type { ResultAtSeq } from './simple-reads.js';

/** The connection that an operation is carried out for. */
export interface ServedConnection {
  readonly services: Services;
  readonly calls: Calls;
  readonly transactions: PageTransactions;
  /** Tells the connection that the activity it has read is out of date. */
  readonly activityChanged: () => void;
}

type Handlers = {
  readonly [Kind in Exclude<Operation['kind'], 'end'>]: (
    operation: Extract<Operation, { kind: Kind }>,
    request: Request,
    served: ServedConnection,
  ) => unknown;
};

const valueOf = (result: ResultAtSeq | Promise<ResultAtSeq>): unknown =>
  result instanceof Promise ? result.then(valueOf) : result.value;
const cancelCheck =
  ({ stack }: Context) =>
  (): void =>
    stack.unwinding.check();

/** What the engine does for each kind of request outside a page's transaction. */
export const operations: Handlers = {
  data: ({ call, args }, request, { calls }) => valueOf(calls.data(request, call, args)),
  procedure(operation, request, { calls }) {
    hideDerived(operation);
    return calls.procedure(request, operation.name, operation.args);
  },
  begin: (operation, request, { transactions }) => transactions.begin(request, operation),

  // The queries run together. One after another, each could see a later commit and have to wait for
  // another store write.
  live: ({ sources }, request, served): Promise<Reply[]> =>
    Promise.all(
      sources.map((source) =>
        readLive(source, request, served).then(
          (value) => ({ value }),
          (thrown: unknown) => ({ error: toWire(thrown) }),
        ),
      ),
    ),

  async listen({ since }, _, served): Promise<Backfill> {
    const { data } = served.services;
    const seq = data.journal.durableSeq;
    data.listening.delete(served);
    if (since === undefined) return { commits: [], seq };
    data.listening.add(served);
    const entries = await entriesAfter(data, since);
    return { commits: entries?.map((entry) => commitEventOf(data.model, entry)), seq };
  },

  monitor({ report }, _, { services: { data, blocks } }) {
    if (report === 'slowQueries') return copyLocally(data.slowQueries.latest);
    const statistics = blocks.statistics ?? new Statistics();
    return report === 'statistics' ? copyLocally(statistics.list()) : statistics.toCsv();
  },

  async draft({ table, id }, request, { calls }): Promise<Loaded> {
    const { value, seq } = await calls.data(request, 'get', [table, id, { lock: 'none' }]);
    return { record: value as Fields, seq };
  },

  save: ({ draft }, request, { calls, services: { data } }) =>
    calls.runInternal(request, 'save', false, ({ statements }) =>
      statements.write(undefined, function* (writer) {
        const record = yield* saveDraft(statements.context, writer, data.history, draft);
        // If this save commits, it is the next commit. The draft's base includes it, so that the
        // next save does not take these changes for someone else's.
        const commits = statements.context.workspace.writes.changes.length > 0;
        return { record, seq: data.journal.lastSeq + Number(commits) } satisfies Loaded;
      }),
    ),

  history: ({ about, options }, request, { calls, services: { data } }) =>
    calls.runInternal(request, 'history', true, ({ statements }) =>
      statements.read(listHistory(statements.context, data.history, about, options)),
    ),

  revert: ({ seq, resolve }, request, { calls, services: { data } }) =>
    calls.runInternal(request, 'revert', false, ({ statements }) =>
      statements.write(undefined, () => revert(statements.context, data.history, seq, resolve)),
    ),

  sync: ({ action, args }, request, { calls, services: { data } }) =>
    data.replica
      ? calls.runInternal(request, 'sync', false, (context) => {
          // Sync stores a decision in a context of its own, which a close would not stop.
          if (mayStore(request.operation)) context.ignoreInterrupts();
          const serving = data.replica!.serve(action, args, Boolean(request.again));
          return context.stack.unwinding.wait(serving);
        })
      : false,

  backup: (_, request, { calls, services }) =>
    calls.runInternal(request, 'backup', true, (context) => backUp(services, cancelCheck(context))),

  // It needs no receipt, because it does no harm to erase again after a takeover.
  erase: (_, request, { calls, services: { data } }) =>
    calls.runInternal(request, 'eraseDeleted', true, (context) =>
      context.stack.unwinding.wait(data.eraseDeleted()),
    ),

  exportSqlite: ({ files }, request, { calls, services: { data } }) =>
    calls.runInternal(request, 'exportSqlite', true, (context) =>
      exportSqlite(data, files, cancelCheck(context)),
    ),

  restore: ({ file, secret }, request, { calls, services }) =>
    calls.runInternal(request, 'restore', false, (context) =>
      restore(services, context, file, secret),
    ),

  async changeKey({ current, next }, { again }, { services: { data } }): Promise<void> {
    const { store } = data;
    if (!store.access) throw wrongKey('This database is not encrypted.');
    // A change has no receipt. After a takeover, the new secret shows whether it was stored.
    if (again && (await unlockKeyring(store.access.keyring, { secret: next }).catch(() => {})))
      return;
    await data.checkpointer.exclusively(async () => {
      await store.replaceKeyring(
        await rewrap(store.access!.keyring, checkSecret(current), checkSecret(next)),
      );
    });
    data.events.rekeyed();
  },
};

async function readLive(
  source: LiveSource,
  request: Request,
  { services: { data, catalogue, activity }, calls, activityChanged }: ServedConnection,
): Promise<LiveResult> {
  if (source === 'activity' || 'sync' in source) {
    const value = copyLocally(
      source === 'activity'
        ? activity.read(activityChanged)
        : (data.replica?.read(source.sync, activityChanged) ?? null),
    );
    await data.journal.durable()?.catch(() => {});
    return { value, tables: [ACTIVITY], seq: 0 };
  }
  if ('statement' in source) {
    const result = await calls.data(request, 'query', [source.statement]);
    const { reads } = catalogue.planOf(bound(source.statement).sql);
    return { ...result, tables: reads.map(({ name }) => name) };
  }
  const table = data.model.table(source.table);
  const query = (source.query ?? {}) as RawQuery;
  checkQuery(table, query, queryOptions.live);
  const tables = select(table, query).tables.map(({ name }) => name);
  return {
    ...(await calls.data(request, 'list', [source.table, { ...query, lock: 'none' }])),
    tables,
  };
}
