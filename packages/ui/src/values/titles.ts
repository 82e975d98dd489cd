import type { ReactiveControllerHost } from 'lit';
import { describeTable, type TableDescription } from '../../../engine/src/index.js';
import { type AnyDatabase, type Fields, idOf, ownValue, untyped } from '../base/any-database.js';
import { LiveController } from '../controllers/live-controller.js';
import { showId } from './show-value.js';

/** The column by which people know a table's records. */
export function titleColumn({ columns, search, key }: TableDescription): string {
  const names = columns
    .filter(({ type, reference, generated }) => type.kind === 'text' && !reference && !generated)
    .map(({ name }) => name);
  return (
    names.find((name) => /^(name|title|label)$/i.test(name)) ?? search[0] ?? names[0] ?? key[0]!
  );
}

export function titleOf(table: TableDescription, record: Fields): string {
  return showId(record[titleColumn(table)]) || showId(idOf(table, record));
}

/** A table, and the id of a record in it. */
export type Reference = readonly [table: string, id: unknown];

/** The current titles of the records that an element refers to, with one query for each table. */
export class Titles {
  #known = new Map<string, ReadonlyMap<unknown, string>>();

  constructor(
    host: ReactiveControllerHost & { readonly db: AnyDatabase | undefined },
    references: () => readonly Reference[],
  ) {
    const wanted = (): (readonly [string, unknown[]])[] => {
      const all = references().filter(
        ([table, id]) =>
          ownValue(host.db?.schema.tables, table) && ['string', 'number'].includes(typeof id),
      );
      return [...new Set(all.map(([table]) => table))].map((table) => [
        table,
        [...new Set(all.filter(([of]) => of === table).map(([, id]) => id))],
      ]);
    };
    new LiveController<void>(
      host,
      () =>
        host.db && {
          getSnapshot() {},
          subscribe: (loaded, failed) => {
            const stops = wanted().map((each) => this.#follow(host.db!, ...each, loaded, failed));
            return () => stops.forEach((stop) => stop());
          },
        },
      () => [host.db, wanted()],
    );
  }

  /**
   * Returns `undefined` until the title is loaded. For a record that does not exist, it returns the
   * id.
   */
  of([table, id]: Reference): string | undefined {
    return this.#known.get(table)?.get(id);
  }

  #follow(
    db: AnyDatabase,
    name: string,
    ids: unknown[],
    loaded: () => void,
    failed: ((error: unknown) => void) | undefined,
  ): () => void {
    const table = describeTable(db.schema, name);
    const where = { [table.key[0]!]: { in: ids } };
    return untyped(db)
      .live(name, { where } as object)
      .subscribe((records) => {
        const titles = new Map(ids.map((id) => [id, showId(id)]));
        for (const record of records) titles.set(idOf(table, record), titleOf(table, record));
        this.#known.set(name, titles);
        loaded();
      }, failed);
  }
}
