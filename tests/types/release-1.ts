// Ways in which a program for release 1 may use types that have grown since.
import type { App, Block, Database, Id, Patch, Row, Schema, TableName } from 'holdfast';
import type { Texts } from 'holdfast/ui';
import { expectTypeOf } from 'vitest';
import type { Shop } from './shop.js';

declare const db: Database<App<Shop>>;

export async function forward<S extends Schema, T extends TableName<S>>(
  b: Block<S>,
  table: T,
  id: Id<S, T>,
  patch: Patch<S, T>,
) {
  await b.updateMany(table, {}, patch);
  return b.update(table, id, patch);
}

type OldUpdate = <T extends TableName<Shop>>(
  table: T,
  id: Id<Shop, T>,
  patch: Patch<Shop, T>,
) => Promise<Row<Shop, T>>;
type Update = (typeof db)['update'];
declare const [oldUpdate, update]: [OldUpdate, Update];
export const narrowed: OldUpdate = update;
export const replaced: Update = oldUpdate;
export const wrapped: Update = (table, id, patch) => db.update(table, id, patch);

expectTypeOf<Parameters<typeof db.update<'order'>>[2]>().toEqualTypeOf<Patch<Shop, 'order'>>();
expectTypeOf<Parameters<typeof db.updateMany<'order'>>[2]>().toEqualTypeOf<Patch<Shop, 'order'>>();

type AddedText =
  | 'statusStalled'
  | 'syncReruns'
  | `rerun${string}`
  | `held${'Run' | 'Ran' | 'Still' | 'SendAsIs'}${string}`;
declare const translation: Omit<Texts, AddedText>;
export const complete: Texts = translation;
