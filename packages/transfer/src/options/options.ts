import type { ColumnName, ErrorCode, Schema, TableName, Where } from '../../../engine/src/index.js';

export type Delimiter = ',' | ';' | '\t' | '|';
/** In order of preference. */
export const DELIMITERS: readonly Delimiter[] = [',', ';', '\t', '|'];

export type DecimalSeparator = '.' | ',';
export type DateOrder = 'dmy' | 'mdy' | 'ymd';

/** From names in a file to names in the schema. `null` leaves one out. */
export type Mapping<Name extends string = string> = Readonly<Record<string, Name | null>>;

/** How a file writes numbers and dates. Needed only where the file does not show it. */
export interface Notation {
  /** Whether `1,234` is a little over one or over a thousand. */
  readonly decimalSeparator?: DecimalSeparator;
  /** Whether `03/04/2026` is in April or in March. */
  readonly dateOrder?: DateOrder;
  /** Years of two digits fall in the hundred years that begin with this one, such as 1950. */
  readonly firstYear?: number;
  /** The zone of times that name none: `'UTC'`, or a name such as `'Europe/Berlin'`. */
  readonly timeZone?: string;
}

/** What the imports of CSV and of JSON share. */
export interface ImportOptions<Column extends string = string> extends Notation {
  /** Any name that `TextDecoder` knows. Detected unless given; a BOM overrules it. */
  readonly encoding?: string;
  /** The column for each heading, or `null` to leave it out. Others are matched by name. */
  readonly mapping?: Mapping<Column>;
  /** The columns of the key or of a unique key. A row that matches a record on them updates it. */
  readonly updateBy?: readonly Column[];
  /** Keeps the good rows and reports the others in `problems`, instead of failing at the first. */
  readonly skipBadRows?: boolean;
  /** Does the whole import, triggers included, and then undoes it. */
  readonly dryRun?: boolean;
  /** Aborting undoes the import, which rejects with `STOPPED`. */
  readonly signal?: AbortSignal;
  /** Called after each 64 KiB of the file. */
  readonly onProgress?: (progress: ImportProgress) => void;
}

/** Options of `importJson` and `previewJson`. */
export interface JsonImportOptions<Column extends string = string> extends ImportOptions<Column> {}

/** Options of `importCsv` and `previewCsv`. */
export interface CsvImportOptions<Column extends string = string> extends ImportOptions<Column> {
  /** Detected unless given. */
  readonly delimiter?: Delimiter;
  /** The line of the headings, from 1, or 0 if there are none. Detected unless given. */
  readonly headerLine?: number;
}

/** How far an import of CSV or JSON has come. */
export interface ImportProgress {
  /** The rows read so far, good and bad. */
  readonly rows: number;
  /** The bytes read so far. */
  readonly bytes: number;
  readonly totalBytes: number;
}

/** Why a row was left out. A row with several bad cells has a problem for each. */
export interface ImportProblem {
  /** Where the row begins, from 1. */
  readonly line: number;
  /** The cell's heading in the file; in JSON, its key. */
  readonly heading?: string;
  /** The cell's column in the table. */
  readonly field?: string;
  readonly value?: unknown;
  /** `INVALID_FILE` for what cannot be read; else the database's reason, such as `UNIQUE`. */
  readonly code: ErrorCode;
  readonly message: string;
}

/** What `importCsv` or `importJson` did, or in a dry run, would have done. */
export interface ImportResult {
  readonly created: number;
  readonly updated: number;
  /** The rows that `skipBadRows` left out. */
  readonly skipped: number;
  /** In order of line. */
  readonly problems: readonly ImportProblem[];
}

/** The beginning of a file, as an import would read it. */
export interface Preview<Column extends string = string> {
  readonly encoding: string;
  readonly headings: readonly string[];
  /** The column for each heading, or `null` if none matches. It can be passed to the import. */
  readonly mapping: Mapping<Column>;
  /** The columns that a new record needs and that no heading maps to. */
  readonly missing: readonly Column[];
  /** Up to 20 rows, with a text for each heading. */
  readonly rows: readonly { readonly line: number; readonly cells: readonly string[] }[];
}

/** The result of `previewJson`. Its headings are the keys met at the start of the file. */
export interface JsonPreview<Column extends string = string> extends Preview<Column> {}

/** The result of `previewCsv`. */
export interface CsvPreview<Column extends string = string> extends Preview<Column> {
  readonly delimiter: Delimiter;
  readonly headerLine: number;
}

/** What the exports of CSV and of JSON share. */
export interface ExportOptions<S extends Schema = Schema, T extends TableName<S> = TableName<S>> {
  /** Which columns, in what order. All but `file` columns unless given, subtypes' too. */
  readonly columns?: readonly (ColumnName<S, T> | '$type')[];
  /** Which records. All unless given. */
  readonly where?: Where<S, T>;
  /** Aborting rejects with `STOPPED`. */
  readonly signal?: AbortSignal;
  /** Called after each batch of records. */
  readonly onProgress?: (progress: { readonly rows: number; readonly totalRows: number }) => void;
}

/** Options of `exportCsv`. */
export interface CsvExportOptions<
  S extends Schema = Schema,
  T extends TableName<S> = TableName<S>,
> extends ExportOptions<S, T> {
  /** A comma unless given. */
  readonly delimiter?: Delimiter;
  /** A point unless given. */
  readonly decimalSeparator?: DecimalSeparator;
}

/** Options of `exportJson`. */
export interface JsonExportOptions<
  S extends Schema = Schema,
  T extends TableName<S> = TableName<S>,
> extends ExportOptions<S, T> {
  /** Writes JSON Lines instead of one array. */
  readonly lines?: boolean;
}
