import {
  type FileInfo,
  type Id,
  type Json,
  type NewRow,
  type Row,
  t,
  table,
  type TableName,
} from 'holdfast';
import * as v from 'valibot';
import { expectTypeOf } from 'vitest';
import type { Shop } from './shop.js';

expectTypeOf<TableName<Shop>>().toEqualTypeOf<'customer' | 'order' | 'part' | 'line' | 'sample'>();

// Each column type has its JavaScript type.
expectTypeOf<Row<Shop, 'sample'>>().toEqualTypeOf<{
  readonly id: string;
  readonly big: bigint;
  readonly real: number;
  readonly price: string;
  readonly flag: boolean;
  readonly day: string;
  readonly at: Date;
  readonly any: Exclude<Json, null>;
  readonly size: { width: number };
  readonly tags: readonly ('a' | 'b')[];
  readonly bytes: Uint8Array;
  readonly photo: FileInfo | null;
}>();

// A ref has the type of its target's key, and a computed field that of its function.
expectTypeOf<Row<Shop, 'order'>>().toEqualTypeOf<{
  readonly id: string;
  readonly customerId: number;
  readonly payerId: number | null;
  readonly state: 'open' | 'paid';
  readonly total: number;
  readonly large: boolean;
}>();

// An id has the shape of the key.
expectTypeOf<Id<Shop, 'order'>>().toEqualTypeOf<string>();
expectTypeOf<Id<Shop, 'customer'>>().toEqualTypeOf<number>();
expectTypeOf<Id<Shop, 'line'>>().toEqualTypeOf<{
  readonly orderId: string;
  readonly sku: string;
}>();
expectTypeOf<Row<Shop, 'part'>>().toEqualTypeOf<{ readonly sku: string }>();

// What is generated, defaulted or nullable may be left out.
expectTypeOf<NewRow<Shop, 'order'>>().toEqualTypeOf<{
  id?: string;
  customerId: number;
  payerId?: number | null;
  state?: 'open' | 'paid';
  total: number;
}>();
expectTypeOf<NewRow<Shop, 'customer'>>().toEqualTypeOf<{ id?: number; name: string }>();
expectTypeOf<NewRow<Shop, 'sample'>['photo']>().toEqualTypeOf<FileInfo | Blob | null | undefined>();

// Checks get the values that they judge.
t.text()
  .nullable()
  .check((text) => void expectTypeOf(text).toEqualTypeOf<string>());
t.text().check(v.pipe(v.string(), v.email()));
table({ a: t.integer(), b: t.text() }).check(['a'], (values) => {
  expectTypeOf(values).toEqualTypeOf<{ readonly a: number }>();
});

// @ts-expect-error The default is of another type.
t.integer().default('1');
// @ts-expect-error The default is not among the values.
t.enum(['a']).default('b');
// @ts-expect-error There is no such column.
table({ a: t.text() }, { unique: [['b']] });
// @ts-expect-error There is no such column.
table({ a: t.text() }, { key: 'b' });
// @ts-expect-error The function uses a column that it did not declare.
table({ a: t.text(), b: t.text() }).computed('c', ['a'], ({ b }) => b);
