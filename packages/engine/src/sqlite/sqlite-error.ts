/** SQLite's result codes, as far as Holdfast tells them apart. */
export const Result = {
  Ok: 0,
  Error: 1,
  NoMemory: 7,
  Interrupt: 9,
  IoError: 10,
  Full: 13,
  Row: 100,
  Done: 101,
  NotNull: 1299,
  PrimaryKey: 1555,
  Unique: 2067,
  DataType: 3091,
} as const;

/** A failure as SQLite reports it. The layers above turn it into a `HoldfastError`. */
export class SqliteError extends Error {
  override readonly name = 'SqliteError';

  constructor(
    message: string,
    /** The extended result code. */
    readonly result: number,
  ) {
    super(message);
  }
}

/** Whether a statement was stopped at its deadline. */
export const isInterrupt = (thrown: unknown): boolean =>
  thrown instanceof SqliteError && thrown.result === Result.Interrupt;

export function isDuplicate(thrown: unknown): thrown is SqliteError {
  if (!(thrown instanceof SqliteError)) return false;
  return thrown.result === Result.PrimaryKey || thrown.result === Result.Unique;
}
