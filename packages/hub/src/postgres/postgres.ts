/**
 * Values are sent and received as text, so that neither a driver's conversions nor a server's
 * settings can change them.
 */
export type Cell = string | null;
export type Parameter = Cell | readonly Cell[];

/** What a driver does for one open transaction. Statements run in the order of the calls. */
export interface Connection {
  /** Runs one of the hub's own statements, which a driver may prepare. */
  cells(text: string, values: readonly Parameter[]): Promise<Cell[][]>;
  /** Runs a migration's statement, with the driver's usual conversions. */
  objects(text: string, values: readonly unknown[]): Promise<Record<string, unknown>[]>;
}

/** A PostgreSQL server, or an embedded one. */
export interface Postgres {
  /** An embedded database has one connection, and no autovacuum. */
  readonly isEmbedded: boolean;
  /** Commits if the body returns. `mode` is SQL, as BEGIN takes it. */
  transaction<Result>(mode: string, body: (sql: Pipeline) => Promise<Result>): Promise<Result>;
  /** Runs a statement that cannot be in a transaction. */
  runOutsideTransaction(text: string): Promise<unknown>;
  close(): Promise<void>;
}

/**
 * Sends the statements of one transaction. A statement whose result is not needed costs no round
 * trip.
 */
export class Pipeline {
  #last: Promise<unknown> = Promise.resolve();
  /** The first failure. Later failures only say that the transaction is aborted. */
  #failure: { readonly cause: unknown } | undefined;

  constructor(readonly connection: Connection) {}

  get failed(): boolean {
    return this.#failure !== undefined;
  }

  /**
   * Sends a statement without waiting for it. If it fails, the next `rows` and the transaction fail
   * too.
   */
  send(text: string, values: readonly Parameter[] = []): void {
    void this.#watch(this.connection.cells(text, values));
  }

  async rows<Row extends Cell[] = string[]>(
    text: string,
    values: readonly Parameter[] = [],
  ): Promise<Row[]> {
    const rows = await this.#watch(this.connection.cells(text, values));
    this.#throwIfFailed();
    return rows as Row[];
  }

  /** Waits for every statement that was sent, and throws if one has failed. */
  async drain(): Promise<void> {
    await this.#last;
    this.#throwIfFailed();
  }

  /**
   * Runs `work` after a savepoint. If it fails, its changes are undone and the transaction stays
   * usable.
   */
  async withSavepoint(work: (sql: Pipeline) => Promise<void>): Promise<void> {
    await this.rows('SAVEPOINT attempt');
    const inner = new Pipeline(this.connection);
    try {
      await work(inner);
      await inner.drain();
    } catch (thrown) {
      this.send('ROLLBACK TO SAVEPOINT attempt');
      throw thrown;
    }
  }

  #watch(pending: Promise<Cell[][]>): Promise<Cell[][] | void> {
    const watched = pending.catch((cause: unknown) => {
      this.#failure ??= { cause };
    });
    this.#last = watched;
    return watched;
  }

  #throwIfFailed(): void {
    if (this.#failure) throw this.#failure.cause;
  }
}

/** Whether PostgreSQL refused something for its size, such as a row that fits on no page. */
export const isTooLarge = (thrown: unknown): boolean =>
  (thrown as { code?: unknown } | undefined)?.code === '54000';

/** Whether PostgreSQL's type `text` can store this string. */
export const fitsText = (text: string): boolean => !text.includes('\0') && text.isWellFormed();
