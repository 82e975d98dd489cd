/** Values cross as text both ways, so that no driver's conversions or server's settings have a say. */
export type Cell = string | null;
export type Parameter = Cell | readonly Cell[];

/** What a driver does for one open transaction. Statements run in the order of the calls. */
export interface Connection {
  /** For the hub's own statements, which are worth preparing. */
  cells(text: string, values: readonly Parameter[]): Promise<Cell[][]>;
  /** For a migration's, with the driver's usual conversions. */
  objects(text: string, values: readonly unknown[]): Promise<Record<string, unknown>[]>;
}

/** A PostgreSQL server, or an embedded one. */
export interface Postgres {
  /** An embedded one has one connection, and no autovacuum. */
  readonly isEmbedded: boolean;
  /** Commits if the body returns. `mode` is SQL, as BEGIN takes it. */
  transaction<Result>(mode: string, body: (sql: Pipeline) => Promise<Result>): Promise<Result>;
  /** Runs a statement that cannot be in a transaction. */
  alone(text: string): Promise<unknown>;
  close(): Promise<void>;
}

/** The statements of one transaction. Those that need no answer cost no round trip. */
export class Pipeline {
  #last: Promise<unknown> = Promise.resolve();
  /** The first failure. Those after it only say that the transaction is aborted. */
  #failure: { readonly cause: unknown } | undefined;

  constructor(readonly connection: Connection) {}

  get failed(): boolean {
    return this.#failure !== undefined;
  }

  /** Does not wait. If it fails, so do the next `rows` and the transaction. */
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

  /** Waits for all that was sent. */
  async settle(): Promise<void> {
    await this.#last;
    this.#throwIfFailed();
  }

  /** Runs work whose failure is undone, and leaves the transaction usable. */
  async attempt(work: (sql: Pipeline) => Promise<void>): Promise<void> {
    await this.rows('SAVEPOINT attempt');
    const inner = new Pipeline(this.connection);
    try {
      await work(inner);
      await inner.settle();
    } catch (thrown) {
      this.send('ROLLBACK TO SAVEPOINT attempt');
      throw thrown;
    }
  }

  #watch(pending: Promise<Cell[][]>): Promise<Cell[][] | void> {
    return (this.#last = pending.catch((cause: unknown) => void (this.#failure ??= { cause })));
  }

  #throwIfFailed(): void {
    if (this.#failure) throw this.#failure.cause;
  }
}

/** Whether PostgreSQL refused something for its size, such as a row that fits on no page. */
export const isTooLarge = (thrown: unknown): boolean =>
  (thrown as { code?: unknown } | undefined)?.code === '54000';

/** Whether `text` can hold this string. */
export const fitsText = (text: string): boolean => !text.includes('\0') && text.isWellFormed();
