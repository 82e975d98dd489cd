import { HoldfastError } from '../../../engine/src/index.js';
import { SCOPE } from '../postgres/names.js';
import type { Cell, Pipeline, Postgres } from '../postgres/postgres.js';
import { RequestError } from '../requests/request-error.js';
import type { Catalogue } from '../tables/catalogue.js';
import { ScopeFiles } from '../tables/scope-files.js';
import { ScopeRows } from '../tables/scope-rows.js';
import { ScopeLog, type ScopeState } from './scope-log.js';
import { ScopeQueue } from './scope-queue.js';

/** A scope's rows, log and files, within one PostgreSQL transaction. */
export interface Scope {
  readonly rows: ScopeRows;
  readonly log: ScopeLog;
  readonly files: ScopeFiles;
}

/**
 * Each statement must see what was committed before the lock was acquired, whatever the server's
 * default isolation is.
 */
export const WRITING = 'ISOLATION LEVEL READ COMMITTED';
const READING = 'ISOLATION LEVEL REPEATABLE READ, READ ONLY';

/**
 * The timeouts release the lock of a hub that hangs. Each statement has one plan for all scopes,
 * whose sizes may differ widely. So the planner is told not to scan a table, and not to sort one
 * for a page.
 */
const SET_CONFIG = `SELECT set_config('lock_timeout', $1, true),
  set_config('idle_in_transaction_session_timeout', $1, true),
  set_config('plan_cache_mode', 'force_generic_plan', true), set_config('jit', 'off', true),
  set_config('enable_seqscan', 'off', true), set_config('enable_sort', $2, true)`;

/** Opens a transaction on a scope: under its lock for writing, or in a snapshot for reading. */
export class Scopes {
  /**
   * Writers queue here and not in PostgreSQL, where the writers of one blocked scope would use up
   * all connections.
   */
  readonly #writers: ScopeQueue;
  readonly #running = new Set<Promise<unknown>>();
  #closing: Promise<void> | undefined;

  constructor(
    readonly postgres: Postgres,
    readonly catalogue: Catalogue,
    readonly timeout: number,
  ) {
    this.#writers = new ScopeQueue(timeout);
  }

  write<Result>(name: string, body: (scope: Scope) => Promise<Result>): Promise<Result> {
    return this.#track(() => this.#writers.run(name, () => this.#transaction(name, WRITING, body)));
  }

  read<Result>(name: string, body: (scope: Scope) => Promise<Result>): Promise<Result> {
    return this.#track(() => this.#transaction(name, READING, body));
  }

  /** Files are written once and belong to no version, so they need neither lock nor snapshot. */
  files<Result>(name: string, body: (files: ScopeFiles) => Promise<Result>): Promise<Result> {
    return this.#track(() =>
      this.postgres.transaction(WRITING, (sql) => body(new ScopeFiles(sql, this.catalogue, name))),
    );
  }

  names(): Promise<string[]> {
    return this.#track(() =>
      this.postgres.transaction(READING, (sql) => scopeNames(sql, this.catalogue)),
    );
  }

  /** Lets the work under way finish first. */
  close(): Promise<void> {
    this.#closing ??= Promise.allSettled(this.#running).then(() => this.postgres.close());
    return this.#closing;
  }

  async #track<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#closing) throw new HoldfastError('CLOSED', 'The hub has been closed.');
    const running = work();
    this.#running.add(running);
    return running.finally(() => this.#running.delete(running));
  }

  async #transaction<Result>(
    name: string,
    mode: string,
    body: (scope: Scope) => Promise<Result>,
  ): Promise<Result> {
    const { postgres, catalogue } = this;
    for (;;) {
      const done = await postgres.transaction(mode, async (sql) => {
        const state = await this.#stateOf(sql, name, mode === WRITING);
        if (!state) return undefined;
        const rows = new ScopeRows(sql, catalogue, name);
        const log = new ScopeLog(sql, catalogue.own, name, state);
        const result = await body({ rows, log, files: new ScopeFiles(sql, catalogue, name) });
        rows.flush();
        log.flush();
        return { result };
      });
      if (done) return done.result;
      const createScope = `INSERT INTO ${catalogue.own.scopes} (${SCOPE}) VALUES ($1) ON CONFLICT DO NOTHING`;
      await postgres.transaction(WRITING, (sql) => sql.rows(createScope, [name]));
    }
  }

  async #stateOf(sql: Pipeline, name: string, lock: boolean): Promise<ScopeState | undefined> {
    const { own, model } = this.catalogue;
    // Only an upgrade conflicts with this lock. It must be taken before the version is read, and
    // before the snapshot starts: a table that an upgrade rewrites later would look empty in that
    // snapshot.
    sql.send(`LOCK TABLE ${own.scopes} IN ACCESS SHARE MODE`);
    const timeout = this.postgres.isEmbedded ? '0' : `${this.timeout}`;
    sql.send(SET_CONFIG, [timeout, lock ? 'on' : 'off']);
    const [found] = await sql.rows<[string, string, string, Cell, string, string, string]>(
      `SELECT (SELECT version FROM ${own.layout})::text, feed, head::text, head_id, floor::text,
         traced_after::text, floor(extract(epoch FROM clock_timestamp()) * 1000)::text
       FROM ${own.scopes} WHERE ${SCOPE} = $1 ${lock ? 'FOR UPDATE' : ''}`,
      [name],
    );
    if (!found) return undefined;
    const [version, feed, seq, id, floor, tracedAfter, now] = found;
    if (Number(version) !== model.layout.version) {
      throw new RequestError(
        409,
        'VERSION_CHANGED',
        `This hub is older than its database: it has schema version ${model.layout.version}, and the database has ${version}. It has to be replaced by a current one.`,
      );
    }
    return {
      feed,
      head: id === null ? { seq: 0 } : { seq: Number(seq), id },
      floor: Number(floor),
      tracedAfter: Number(tracedAfter),
      now: Number(now),
    };
  }
}

export async function scopeNames(sql: Pipeline, { own }: Catalogue): Promise<string[]> {
  return (await sql.rows<[string]>(`SELECT ${SCOPE} FROM ${own.scopes}`)).map(([name]) => name);
}
