import { type Database, sql } from '../../../engine/src/index.js';
import type { Fields } from '../base/any-database.js';
import type { Filter } from '../values/search-filter.js';

const PAGE = 50;

interface Page {
  rows?: readonly Fields[];
  readonly stop: () => void;
}

/** The matches of one query, of which only the pages in view are fetched and kept current. */
export class PagedRows {
  count: number | undefined;
  error: unknown;

  readonly #db: Database;
  readonly #table: string;
  readonly #filter: Filter;
  readonly #onChange: () => void;
  readonly #pages = new Map<number, Page>();
  readonly #stopCounting: () => void;
  #counting: 'idle' | 'running' | 'outdated' = 'idle';

  constructor(db: Database, table: string, filter: Filter, onChange: () => void) {
    this.#db = db;
    this.#table = table;
    this.#filter = filter;
    this.#onChange = onChange;
    // This query returns a new value at each run, so it emits after every commit to the table.
    // Unlike the bus, it sends no changes to the page, and an app cannot pause it.
    const name = sql.raw(`"${table.replaceAll('"', '""')}"`);
    this.#stopCounting = db
      .live(sql`SELECT random() AS tick, EXISTS (SELECT 1 FROM ${name}) AS filled`)
      .subscribe(() => void this.#recount(), this.#fail);
  }

  get loading(): boolean {
    return this.error === undefined && (this.count === undefined || this.#fetching);
  }

  get fetched(): Fields[] {
    return [...this.#pages.values()].flatMap(({ rows }) => rows ?? []);
  }

  at(index: number): Fields | undefined {
    return this.#pages.get(Math.floor(index / PAGE))?.rows?.[index % PAGE];
  }

  /**
   * Fetches the pages for a range of rows. It does nothing while a page is loading, so dragging the
   * scrollbar skips the pages that it passes.
   */
  show(first: number, end: number): void {
    if (this.#fetching) return;
    const [low, high] = [Math.floor(first / PAGE), Math.floor(Math.max(first, end - 1) / PAGE)];
    for (const [number, { stop }] of this.#pages) {
      if (number >= low && number <= high) continue;
      stop();
      this.#pages.delete(number);
    }
    for (let number = low; number <= high; number++) {
      if (!this.#pages.has(number)) this.#fetch(number);
    }
  }

  close(): void {
    this.#stopCounting();
    for (const { stop } of this.#pages.values()) stop();
  }

  get #fetching(): boolean {
    return [...this.#pages.values()].some(({ rows }) => !rows);
  }

  #fetch(number: number): void {
    const query: object = { ...this.#filter, offset: number * PAGE, limit: PAGE };
    const page: Page = {
      stop: this.#db.live(this.#table, query).subscribe((rows) => {
        page.rows = rows;
        this.error = undefined;
        this.#onChange();
      }, this.#fail),
    };
    this.#pages.set(number, page);
  }

  async #recount(): Promise<void> {
    if (this.#counting !== 'idle') {
      this.#counting = 'outdated';
      return;
    }
    const { orderBy: _, ...filter } = this.#filter;
    do {
      this.#counting = 'running';
      await this.#db.count(this.#table, filter as object).then((count) => {
        this.count = count;
        this.#onChange();
      }, this.#fail);
    } while (this.#counting !== 'running');
    this.#counting = 'idle';
  }

  readonly #fail = (error: unknown): void => {
    this.error = error;
    this.#onChange();
  };
}
