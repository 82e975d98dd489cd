import {
  endsOf,
  type Key,
  pairKeyOf,
  type TableModel,
  type Values,
} from '../../../engine/src/internal.js';
import {
  type Cursor,
  editToWire,
  type KeyedEdit,
  type Outcome,
  type PulledCommit,
  type TransactionBase,
  type WireEdit,
  type WireValues,
} from '../../../sync/src/internal.js';
import { SCOPE } from '../postgres/names.js';
import type { Cell, Pipeline } from '../postgres/postgres.js';
import type { OwnTables } from '../tables/catalogue.js';

/** A scope's row, as it was when its lock or the snapshot was taken. */
export interface ScopeState {
  readonly feed: string;
  readonly head: Cursor;
  /** The oldest `seq` that a pull can continue from. */
  readonly floor: number;
  /** The traces are complete for every commit after this `seq`. */
  readonly tracedAfter: number;
  /** By the database's clock, in milliseconds. */
  readonly now: number;
}

export interface Author {
  readonly user: string;
  /** It is empty for server code. A device cannot send an empty id. */
  readonly device: string;
}

/**
 * A trace records one past edit of a record or a pair, so that a collision can say who made it and
 * when.
 */
export interface StoredTrace extends Pick<WireEdit, 'op'> {
  readonly seq: number;
  readonly time: number;
  readonly user: string;
  readonly base: WireValues;
}

/**
 * Names the record or pair that a trace is about. A key can be too long for an index, so traces are
 * looked up by a hash of this.
 */
const subjectOf = (table: TableModel, key: Key): string => JSON.stringify([table.name, key]);
const hashOf = (subject: string): string => `sha256(convert_to(${subject}, 'UTF8'))`;

/**
 * One scope's commits, receipts and traces. New rows are buffered, and `flush` writes them
 * together.
 */
export class ScopeLog {
  #head: Cursor;
  #commits: Cell[][] = [];
  #receipts: Cell[][] = [];
  #traces: Cell[][] = [];

  constructor(
    readonly sql: Pipeline,
    readonly own: OwnTables,
    readonly scope: string,
    readonly state: ScopeState,
  ) {
    this.#head = state.head;
  }

  get head(): Cursor {
    return this.#head;
  }

  /** Adds a commit with its receipt. The caller must hold the scope's lock. */
  append(
    transaction: Omit<TransactionBase, 'edits'> & { readonly run?: number },
    author: Author,
    edits: readonly KeyedEdit[],
  ): Outcome {
    const { id, name, description, run } = transaction;
    const { user, device } = author;
    const seq = this.#head.seq + 1;
    const wire = edits.map(editToWire);
    const commit: PulledCommit = {
      seq,
      id,
      name,
      description,
      user,
      time: this.state.now,
      edits: wire,
    };
    this.#head = { seq, id };
    this.#commits.push([`${seq}`, id, user, JSON.stringify(commit)]);
    // An outcome with a `run` is stored as JSON, in the same column as a refusal.
    const outcome = run ? { id, seq, run } : { id, seq };
    this.#receipts.push([id, `${seq}`, run ? JSON.stringify(outcome) : null]);
    for (const [at, edit] of edits.entries()) {
      const { op, base } = wire[at]!;
      const fields = op === 'set' ? JSON.stringify(Object.keys(base)) : null;
      const trace = JSON.stringify({
        seq,
        time: commit.time,
        user,
        op,
        base,
      } satisfies StoredTrace);
      for (const subject of subjectsOf(edit)) {
        this.#traces.push([subject, `${seq}`, `${at}`, device, fields, trace]);
      }
    }
    return outcome;
  }

  /** Stores a refusal as the transaction's permanent outcome. */
  refuse(outcome: Outcome): void {
    this.#receipts.push([outcome.id, null, JSON.stringify(outcome)]);
  }

  flush(): void {
    if (this.#receipts.length === 0) return;
    const { own } = this;
    this.sql.send(
      `WITH commits AS (
         INSERT INTO ${own.commits} (${SCOPE}, seq, id, "user", time, bytes, entry)
         SELECT $1::text, seq::bigint, id, who, to_timestamp($4::text::numeric / 1000),
           octet_length(entry), entry::json
         FROM unnest($5::text[], $6::text[], $7::text[], $8::text[]) given(seq, id, who, entry)
       ), receipts AS (
         INSERT INTO ${own.receipts} (${SCOPE}, id, seq, refusal)
         SELECT $1::text, id, seq::bigint, refusal::json
         FROM unnest($9::text[], $10::text[], $11::text[]) given(id, seq, refusal)
       ), traces AS (
         INSERT INTO ${own.traces} (${SCOPE}, subject, seq, place, device, fields, trace)
         SELECT $1::text, ${hashOf('subject')}, seq::bigint, place::integer, device, fields::jsonb, trace
         FROM unnest($12::text[], $13::text[], $14::text[], $15::text[], $16::text[], $17::text[])
           given(subject, seq, place, device, fields, trace)
       )
       UPDATE ${own.scopes} SET head = $2::text::bigint, head_id = $3 WHERE ${SCOPE} = $1`,
      [
        this.scope,
        `${this.#head.seq}`,
        this.#head.id ?? null,
        `${this.state.now}`,
        ...columnsOf(this.#commits, 4),
        ...columnsOf(this.#receipts, 3),
        ...columnsOf(this.#traces, 6),
      ],
    );
    this.#commits = [];
    this.#receipts = [];
    this.#traces = [];
  }

  /** The stored outcomes of these transactions, for those that have one. */
  async receipts(ids: readonly string[]): Promise<Map<string, Outcome>> {
    const found = await this.sql.rows<[string, Cell, Cell]>(
      `SELECT wanted, seq::text, refusal::text FROM unnest($2::text[]) wanted, LATERAL (
         SELECT * FROM ${this.own.receipts} WHERE ${SCOPE} = $1 AND id = wanted OFFSET 0) it`,
      [this.scope, ids],
    );
    return new Map(
      found.map(([id, seq, refusal]) => [
        id,
        refusal === null ? { id, seq: Number(seq) } : (JSON.parse(refusal) as Outcome),
      ]),
    );
  }

  /**
   * Whether the log continues from a cursor. The id is checked against the receipts, because the
   * commit at the floor may have been pruned.
   */
  async continues({ seq, id }: Cursor): Promise<boolean> {
    const { head, floor } = this.state;
    if (seq < floor || seq > head.seq) return false;
    if (seq === head.seq) return id === head.id;
    if (id === undefined) return seq === 0;
    const outcome = (await this.receipts([id])).get(id);
    return outcome !== undefined && 'seq' in outcome && outcome.seq === seq;
  }

  /**
   * The commits after `seq`, as JSON. There are at most `count`, and they fit in `bytes` unless the
   * first alone is larger.
   */
  async page(seq: number, count: number, bytes: number): Promise<string[]> {
    if (seq >= this.state.head.seq) return [];
    // Sequence numbers have no gaps, so the query can give both ends of the range and reads only
    // one page.
    const found = await this.sql.rows<[string]>(
      `SELECT entry::text FROM (
         SELECT seq, entry, bytes, sum(bytes) OVER (ORDER BY seq) AS total FROM ${this.own.commits}
         WHERE ${SCOPE} = $1 AND seq > $2::text::bigint AND seq <= $3::text::bigint) page
       WHERE total <= $4::text::bigint OR total = bytes ORDER BY seq`,
      [this.scope, `${seq}`, `${seq + count}`, `${bytes}`],
    );
    return found.map(([entry]) => entry);
  }

  /** The latest edit of a record, a field or a pair that came after `since` and not from `device`. */
  async latest(
    table: TableModel,
    key: Key,
    filter: { readonly since: number; readonly device?: string; readonly field?: string },
  ): Promise<StoredTrace | undefined> {
    const { since, device = null, field = null } = filter;
    if (since >= this.#head.seq) return undefined;
    this.flush();
    const [found] = await this.sql.rows<[string]>(
      `SELECT trace FROM ${this.own.traces}
       WHERE ${SCOPE} = $1 AND subject = ${hashOf('$2')} AND seq > $3::text::bigint
         AND device IS DISTINCT FROM $4 AND (fields ? $5) IS NOT FALSE
       ORDER BY seq DESC, place DESC LIMIT 1`,
      [this.scope, subjectOf(table, key), `${since}`, device, field],
    );
    return found && (JSON.parse(found[0]) as StoredTrace);
  }

  /**
   * Deletes the commits that are older than `days`, except the last `keep`, and returns how many.
   * The caller must hold the scope's lock.
   */
  async prune(days: number, keep: number): Promise<number> {
    const { own } = this;
    const [[count]] = (await this.sql.rows(
      `WITH bound AS (
         SELECT max(seq) AS seq FROM ${own.commits} WHERE ${SCOPE} = $1
           AND seq <= $2::text::bigint AND time <= clock_timestamp() - $3::text::interval
       ), commits AS (
         DELETE FROM ${own.commits} WHERE ${SCOPE} = $1 AND seq <= (SELECT seq FROM bound) RETURNING 1
       ), traces AS (
         DELETE FROM ${own.traces} WHERE ${SCOPE} = $1 AND seq <= (SELECT seq FROM bound)
       ), floors AS (
         UPDATE ${own.scopes} SET floor = greatest(floor, seq), traced_after = greatest(traced_after, seq)
         FROM bound WHERE ${SCOPE} = $1
       )
       SELECT count(*)::text FROM commits`,
      [this.scope, `${this.#head.seq - keep}`, `${days.toFixed(9)} days`],
    )) as [[string]];
    return Number(count);
  }
}

const columnsOf = (rows: readonly Cell[][], width: number): Cell[][] =>
  Array.from({ length: width }, (_, at) => rows.map((row) => row[at] as Cell));

function subjectsOf({ op, table, key, base, values }: KeyedEdit): string[] {
  const ends = op === 'set' ? undefined : endsOf(table);
  const record: Values = op === 'create' ? values : base;
  return [key, ...(ends ? [pairKeyOf(ends, record)] : [])].map((it) => subjectOf(table, it));
}
