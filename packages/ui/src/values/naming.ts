import { html, type ReactiveControllerHost, type TemplateResult } from 'lit';
import { describeTable, type TableDescription } from '../../../engine/src/index.js';
import {
  type AnyDatabase,
  type ColumnDescription,
  type Fields,
  ownValue,
} from '../base/any-database.js';
import { texts } from '../base/texts.js';
import { type Formats, formatsOf } from './formats.js';
import { labelOf, showField, showId } from './show-value.js';
import { type Reference, titleColumn, Titles } from './titles.js';

type Host = ReactiveControllerHost & {
  readonly db: AnyDatabase | undefined;
  readonly labels: Readonly<Record<string, string>> | undefined;
};

/** Shows a placeholder, such as "Empty", in place of a value. */
export const absent = (text: string): TemplateResult => html`<span class="absent">${text}</span>`;

/**
 * Gives the labels, titles and values that users see for any table, including tables that the
 * schema no longer has.
 */
export class Naming {
  readonly #host: Host;
  readonly #locale: () => string | undefined;
  readonly #titles: Titles;

  constructor(host: Host, locale: () => string | undefined, references: () => Reference[]) {
    this.#host = host;
    this.#locale = locale;
    this.#titles = new Titles(host, references);
  }

  get formats(): Formats {
    return formatsOf(this.#locale());
  }

  column(table: string, field: string): ColumnDescription | undefined {
    return this.#table(table)?.columns.find(({ name }) => name === field);
  }

  /** `values` give the title of a record that is not in its table. */
  record(table: string, id: unknown, values?: Fields): string {
    const description = this.#table(table);
    const given = description && ownValue(values, titleColumn(description));
    const title = showId(given) || (this.#titles.of([table, id]) ?? showId(id));
    return texts.named(texts.label(table), title);
  }

  field(table: string, field: string): string {
    return ownValue(this.#host.labels, field) ?? labelOf(field, this.column(table, field));
  }

  value(table: string, field: string, value: unknown): TemplateResult {
    const [reference] = this.references(table, field, [value]);
    const title = reference && this.#titles.of(reference);
    const text = title ?? showField(value, this.column(table, field), this.formats);
    return text === '' ? absent(texts.empty) : html`<span class="value">${text}</span>`;
  }

  /** The records that these values of a field refer to. */
  references(table: string, field: string, values: readonly unknown[]): Reference[] {
    const target = this.column(table, field)?.reference?.table;
    return target ? values.map((value) => [target, value]) : [];
  }

  #table(name: string): TableDescription | undefined {
    const schema = this.#host.db?.schema;
    return schema && ownValue(schema.tables, name) && describeTable(schema, name);
  }
}
