import { describeTable, type TableDescription } from '../../../engine/src/index.js';
import type { CsvImportOptions, CsvPreview, ImportResult } from '../../../transfer/src/index.js';
import { type AnyDatabase, type ColumnDescription, untyped } from '../base/any-database.js';
import { isHoldfastError } from '../base/errors.js';
import { typesOf } from '../base/family.js';
import { isSetting } from './import-settings.js';

/** The state of one CSV import: the file, its table, and the user's choices. */
export class CsvImport {
  readonly table: TableDescription;
  /** The columns that a heading can be mapped to. */
  readonly columns: ColumnDescription[];
  preview: CsvPreview | undefined;
  /** The column for each heading. */
  mapping = new Map<string, string | null>();
  /** The options that the file has turned out to need. Their values are in `settings`. */
  readonly neededOptions = new Set<string>();
  settings: CsvImportOptions = {};
  skipBadRows = true;
  #updateBy: readonly string[] | undefined;

  constructor(
    readonly db: AnyDatabase,
    table: string,
    readonly file: File,
  ) {
    this.table = describeTable(db.schema, table);
    const types = typesOf(db.schema, table);
    const all = [...types.values()].flatMap(({ columns }) => columns);
    if (types.size > 1) {
      const type = { kind: 'enum', values: [...types.keys()] } as const;
      all.push({
        name: '$type',
        type,
        nullable: false,
        optional: true,
        generated: false,
        default: table,
      });
    }
    const distinct = new Map(all.map((column) => [column.name, column]));
    this.columns = [...distinct.values()].filter(({ type }) => type.kind !== 'file');
  }

  /** The keys by which rows can be matched with records. */
  get keys(): (readonly string[])[] {
    const { key, unique } = this.table;
    return [key, ...unique].filter((names) => names.every((name) => this.#uses(name) > 0));
  }

  get updateBy(): readonly string[] | undefined {
    return this.keys.find((key) => key === this.#updateBy);
  }

  set updateBy(key: readonly string[] | undefined) {
    this.#updateBy = key;
  }

  /**
   * The mandatory columns that no heading maps to. An update needs only its key, so it has none.
   */
  get missing(): ColumnDescription[] {
    if (this.updateBy) return [];
    return this.table.columns.filter(({ name, optional }) => !optional && this.#uses(name) === 0);
  }

  get duplicated(): ColumnDescription[] {
    return this.columns.filter(({ name }) => this.#uses(name) > 1);
  }

  get ready(): boolean {
    const hasAllOptions = [...this.neededOptions].every(
      (it) => Reflect.get(this.settings, it) !== undefined,
    );
    return (
      hasAllOptions &&
      this.preview !== undefined &&
      this.missing.length + this.duplicated.length === 0
    );
  }

  async read(): Promise<void> {
    const { previewCsv } = await import('../base/lazy-transfer.js');
    const { db, table, file, settings } = this;
    const preview = await this.#recordNeededOption(
      previewCsv(untyped(db), table.name, file, settings),
    );
    const chosen = this.mapping;
    this.preview = preview;
    this.mapping = new Map(
      preview.headings.map((it) => [
        it,
        (chosen.has(it) ? chosen.get(it) : preview.mapping[it]) ?? null,
      ]),
    );
  }

  async run(options: Pick<CsvImportOptions, 'signal' | 'onProgress'>): Promise<ImportResult> {
    const { importCsv } = await import('../base/lazy-transfer.js');
    const { db, table, file, settings, skipBadRows, updateBy } = this;
    const mapping = Object.fromEntries(this.mapping);
    const all = { ...settings, ...options, mapping, skipBadRows, updateBy };
    return this.#recordNeededOption(importCsv(untyped(db), table.name, file, all));
  }

  #uses(column: string): number {
    return [...this.mapping.values()].filter((name) => name === column).length;
  }

  async #recordNeededOption<Result>(step: Promise<Result>): Promise<Result> {
    try {
      return await step;
    } catch (error) {
      if (isHoldfastError(error) && isSetting(error.option)) this.neededOptions.add(error.option);
      throw error;
    }
  }
}
