import {
  type CSSResultGroup,
  html,
  nothing,
  type PropertyDeclarations,
  type PropertyValues,
  type TemplateResult,
} from 'lit';
import { classMap } from 'lit/directives/class-map.js';
import { live } from 'lit/directives/live.js';
import { repeat } from 'lit/directives/repeat.js';
import { styleMap } from 'lit/directives/style-map.js';
import { type AnyDatabase, type Fields, idOf } from '../base/any-database.js';
import { define, LocalizedElement } from '../base/element.js';
import { byContent, byReference, equalByContent } from '../base/equality.js';
import { alertOf } from '../base/errors.js';
import { texts } from '../base/texts.js';
import { controls, theme } from '../base/theme.js';
import { type Formats, formatsOf } from '../values/formats.js';
import { showField } from '../values/show-value.js';
import { type Reference, Titles } from '../values/titles.js';
import type { ShownColumn, TableColumn } from './columns.js';
import { type Cell, cellAfter, within } from './grid-keys.js';
import { type Order, TableModel } from './table-model.js';
import { tableStyles } from './table-styles.js';

/** No cell is wide enough to show more, and laying out a long text is slow. */
const LONGEST_CELL = 300;

/** `<hf-table>`: a live, sortable and searchable grid, which fetches only the rows in view. */
export class HfTable extends LocalizedElement {
  static override styles: CSSResultGroup = [theme, controls, tableStyles];
  static override properties: PropertyDeclarations = {
    db: byReference,
    table: {},
    columns: byContent,
    labels: byContent,
    where: byContent,
    orderBy: byContent,
    search: {},
    label: {},
    selectedId: byContent,
  };

  declare db: AnyDatabase | undefined;
  declare table: string | undefined;
  /** All fields but a generated id unless given. */
  declare columns: readonly (string | TableColumn)[] | undefined;
  /** Headings by column name. */
  declare labels: Readonly<Record<string, string>> | undefined;
  /** A filter, as `db.list` takes it. */
  declare where: object | undefined;
  /** The order until the user sorts by a column. */
  declare orderBy: Order | readonly Order[] | undefined;
  /** The text in the search box. */
  declare search: string | undefined;
  /** The grid's name for screen readers. The table's name unless given. */
  declare label: string | undefined;
  /** The id of the highlighted record. Selecting a row sets it. */
  declare selectedId: unknown;

  readonly #model = new TableModel(this);
  readonly #titles = new Titles(this, () => this.#references());
  #cursor: Cell = { row: 0, column: 0 };

  /** Puts the focus on the grid. */
  override focus(options?: FocusOptions): void {
    this.find('[role=grid]')?.focus(options);
  }

  protected override willUpdate(changed: PropertyValues<this>): void {
    if (changed.has('table') || changed.has('search') || changed.has('where')) {
      this.#cursor = { row: 0, column: 0 };
    }
  }

  protected override render(): TemplateResult {
    const { columns, count, error, loading, viewport, shown } = this.#model;
    const formats = formatsOf(this.locale);
    const active = this.#active;
    const layout = {
      '--_columns': columns.map(({ width }) => `minmax(${width}rem, ${width}fr)`).join(' '),
      '--_width': `${columns.reduce((sum, { width }) => sum + width, 0)}rem`,
    };
    const rows = repeat(
      shown,
      ([row]) => row,
      ([row, record]) => this.#row(row, record, formats),
    );
    const isRendered = active.row < 0 || shown.has(active.row);
    return html`
      <div class="bar" part="toolbar">
        <input
          type="search"
          part="input search"
          aria-label=${texts.tableSearch}
          placeholder=${texts.tableSearch}
          .value=${live(this.search ?? '')}
          @input=${(event: Event) => (this.search = (event.target as HTMLInputElement).value)}
        />
        <span class="muted small" part="count" role="status">
          ${count === undefined ? '' : texts.records(count, formats.number(count))}
        </span>
        <slot name="actions"></slot>
      </div>
      ${alertOf(error)}
      <div class="frame" ?hidden=${columns.length === 0}>
        <div
          role="grid"
          part="grid"
          tabindex="0"
          aria-label=${this.label ?? texts.label(this.table ?? '')}
          aria-rowcount=${count === undefined ? -1 : count + 1}
          aria-busy=${loading}
          aria-activedescendant=${isRendered ? `cell${active.row}_${active.column}` : nothing}
          style=${styleMap(layout)}
          @keydown=${this.#onKey}
        >
          <div class="head" role="rowgroup" part="header">
            <div role="row" aria-rowindex="1">
              ${columns.map((column, at) => this.#heading(column, at))}
            </div>
          </div>
          <div
            class="body"
            role="rowgroup"
            style=${styleMap({ height: `${viewport.contentHeight}px` })}
          >
            ${rows}
          </div>
        </div>
        <p class="nothing muted" part="empty" ?hidden=${count !== 0}>
          ${this.search?.trim() ? texts.noMatches : texts.tableEmpty}
        </p>
      </div>
    `;
  }

  protected override firstUpdated(): void {
    this.#model.attach(this.find('[role=grid]')!, this.find('.head')!);
  }

  get #active(): Cell {
    const { count = 0, columns } = this.#model;
    return within(this.#cursor, { rows: count, columns: columns.length });
  }

  #heading({ name, label, numeric, sortable }: ShownColumn, column: number): TemplateResult {
    const direction = this.#model.directionOf(name);
    return html`<div
      id="cell-1_${column}"
      role="columnheader"
      part="heading"
      class=${classMap({ numeric, active: equalByContent(this.#active, { row: -1, column }) })}
      aria-sort=${sortable ? (direction ? `${direction}ending` : 'none') : nothing}
      @click=${() => this.#activate({ row: -1, column })}
    >
      ${label}
    </div>`;
  }

  #row(row: number, record: Fields | undefined, formats: Formats): TemplateResult {
    const { columns, viewport, description } = this.#model;
    const selected =
      record !== undefined && equalByContent(idOf(description!, record), this.selectedId);
    const active = this.#active;
    const cell = (shown: ShownColumn, column: number): TemplateResult =>
      html`<div
        id="cell${row}_${column}"
        role="gridcell"
        part="cell"
        class=${classMap({ numeric: shown.numeric, active: equalByContent(active, { row, column }) })}
        @click=${() => this.#activate({ row, column })}
      >
        ${record && this.#content(shown, record, formats)}
      </div>`;
    return html`<div
      role="row"
      part=${selected ? 'row selected' : 'row'}
      class=${record ? '' : 'waiting'}
      aria-rowindex=${row + 2}
      aria-selected=${selected}
      style=${styleMap({ top: `${viewport.offsetOf(row)}px` })}
    >
      ${columns.map(cell)}
    </div>`;
  }

  #content(column: ShownColumn, record: Fields, formats: Formats): unknown {
    const value = record[column.name];
    if (column.format) return column.format(value, record);
    const target = column.stored?.reference?.table;
    const text = target
      ? this.#titles.of([target, value])
      : showField(value, column.stored, formats);
    return text?.slice(0, LONGEST_CELL);
  }

  #references(): Reference[] {
    const records = this.#model.fetched;
    return this.#model.columns.flatMap(({ name, stored, format }) => {
      const target = format ? undefined : stored?.reference?.table;
      return target ? records.map((record) => [target, record[name]] as const) : [];
    });
  }

  #onKey(event: KeyboardEvent): void {
    if (event.target !== event.currentTarget) return;
    const { count = 0, columns, viewport } = this.#model;
    const next = cellAfter(event, this.#active, {
      rows: count,
      columns: columns.length,
      rowsPerPage: viewport.rowsPerPage,
      rightToLeft: getComputedStyle(this).direction === 'rtl',
    });
    if (next) {
      this.#cursor = next;
      this.#model.reveal(next.row, this.find(`#cell-1_${next.column}`));
    } else if (event.key === 'Enter' || event.key === ' ') this.#activate(this.#active);
    else return;
    event.preventDefault();
  }

  #activate(cell: Cell): void {
    this.#cursor = cell;
    this.requestUpdate();
    const { columns, shown, description } = this.#model;
    const column = columns[cell.column];
    if (cell.row < 0 && column?.sortable) this.#model.sortBy(column.name);
    const record = shown.get(cell.row);
    if (!record) return;
    this.selectedId = idOf(description!, record);
    this.emit('hf-selected', { record });
  }
}

define('hf-table', HfTable);
