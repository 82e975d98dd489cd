import type { ReactiveController, ReactiveControllerHost } from 'lit';
import { describeTable, type TableDescription } from '../../../engine/src/index.js';
import { type AnyDatabase, type Fields, ownValue, untyped } from '../base/any-database.js';
import { equalByContent } from '../base/equality.js';
import { searchFilter } from '../values/search-filter.js';
import { type ShownColumn, shownColumns, type TableColumn } from './columns.js';
import { PagedRows } from './paged-rows.js';
import { Viewport } from './viewport.js';

export type Order = Readonly<Record<string, 'asc' | 'desc' | undefined>>;

/** Rows to fetch beyond those in view, so that steady scrolling meets no empty ones. */
const LOOK_AHEAD = 15;

interface Host extends ReactiveControllerHost {
  readonly isConnected: boolean;
  readonly db: AnyDatabase | undefined;
  readonly table: string | undefined;
  readonly columns: readonly (string | TableColumn)[] | undefined;
  readonly labels: Readonly<Record<string, string>> | undefined;
  readonly where: object | undefined;
  readonly orderBy: Order | readonly Order[] | undefined;
  readonly search: string | undefined;
}

/** What a table shows: follows its properties and its scroll position, and fetches rows to match. */
export class TableModel implements ReactiveController {
  description: TableDescription | undefined;
  columns: readonly ShownColumn[] = [];
  count: number | undefined;
  error: unknown;
  viewport = new Viewport(0, 1, 0, 0);
  /** The rows to render, by position. One that is not fetched yet has no record. */
  shown: ReadonlyMap<number, Fields | undefined> = new Map();

  readonly #host: Host;
  #rows: PagedRows | undefined;
  /** The rows of the last query stay until those of the next have come, so typing does not flicker. */
  #replacing = false;
  #source: readonly unknown[] = [];
  #query: readonly unknown[] = [];
  #sorted: { readonly by: Order; readonly replaces: unknown } | undefined;
  #scroller: HTMLElement | undefined;
  #size = { row: 40, height: 0 };

  constructor(host: Host) {
    this.#host = host;
    host.addController(this);
  }

  get loading(): boolean {
    return this.#rows?.loading ?? false;
  }

  /** The records of the pages in view. Unlike `shown`, they do not change with each step of scrolling. */
  get fetched(): readonly Fields[] {
    return this.#rows?.fetched ?? [];
  }

  /** Rows are measured by the header, which has the same height and exists before any row does. */
  attach(scroller: HTMLElement, header: HTMLElement): void {
    this.#scroller = scroller;
    scroller.addEventListener('scroll', () => this.#host.requestUpdate(), { passive: true });
    const sizes = new ResizeObserver(() => {
      const row = header.offsetHeight;
      if (row > 0) this.#size = { row, height: Math.max(0, scroller.clientHeight - row) };
      this.#host.requestUpdate();
    });
    for (const element of [scroller, header]) sizes.observe(element);
  }

  hostDisconnected(): void {
    this.#rows?.close();
    this.#rows = undefined;
  }

  hostUpdate(): void {
    try {
      this.#follow();
      this.error = this.#rows?.error;
    } catch (error) {
      this.#forget();
      this.error = error;
    }
    const rows = this.#rows;
    if (this.#replacing && rows?.loading) return;
    this.#replacing = false;
    this.count = rows?.error === undefined ? rows?.count : undefined;
    const { row, height } = this.#size;
    this.viewport = new Viewport(this.count ?? 0, row, height, this.#scroller?.scrollTop ?? 0);
    const { first, end } = this.viewport;
    rows?.show(Math.max(0, first - LOOK_AHEAD), Math.min(this.count ?? 0, end + LOOK_AHEAD));
    const positions = Array.from({ length: Math.max(0, end - first) }, (_, at) => first + at);
    this.shown = new Map(positions.map((at) => [at, rows?.at(at)]));
  }

  directionOf(column: string): 'asc' | 'desc' | undefined {
    const [first] = [this.#order ?? []].flat();
    return ownValue(first, column);
  }

  sortBy(column: string): void {
    const by = { [column]: this.directionOf(column) === 'asc' ? 'desc' : 'asc' } as const;
    this.#sorted = { by, replaces: this.#host.orderBy };
    this.#host.requestUpdate();
  }

  /** Scrolls to a row, and to the column under a heading. */
  reveal(row: number, heading: HTMLElement | null): void {
    const scroller = this.#scroller!;
    if (row >= 0) scroller.scrollTop = this.viewport.scrollTopFor(row);
    const bounds = scroller.getBoundingClientRect();
    const { left, right } = heading?.getBoundingClientRect() ?? bounds;
    const beyond = Math.max(0, right - bounds.left - scroller.clientLeft - scroller.clientWidth);
    scroller.scrollLeft += Math.min(beyond, left - bounds.left - scroller.clientLeft);
    this.#host.requestUpdate();
  }

  get #order(): Host['orderBy'] {
    return this.#sorted?.by ?? this.#host.orderBy;
  }

  #follow(): void {
    const { db, table, columns, labels, where, search, isConnected } = this.#host;
    if (!equalByContent([db, table], this.#source)) this.#forget();
    if (!equalByContent(this.#sorted?.replaces, this.#host.orderBy)) this.#sorted = undefined;
    if (!db || !table || !isConnected) return;
    this.#source = [db, table];
    this.description ??= describeTable(db.schema, table);
    this.columns = shownColumns(this.description, columns, labels);

    const orderBy = this.#order;
    const query = [where, search ?? '', orderBy];
    // One query at a time, so that fast typing does not pile them up in the worker.
    if (this.#rows && (this.#rows.loading || equalByContent(query, this.#query))) return;
    this.#query = query;
    this.#replacing = this.#rows !== undefined;
    this.#rows?.close();
    const filter = searchFilter(this.description, search ?? '', where);
    this.#rows = new PagedRows(untyped(db), table, orderBy ? { ...filter, orderBy } : filter, () =>
      this.#host.requestUpdate(),
    );
    this.#rows.show(0, 1);
    if (this.#scroller) this.#scroller.scrollTop = 0;
  }

  #forget(): void {
    this.hostDisconnected();
    this.description = undefined;
    this.#sorted = undefined;
    this.columns = [];
  }
}
