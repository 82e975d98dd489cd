import { type App, type Database, type Row, sql, type SqlValue, type Where } from 'holdfast';
import { expectTypeOf } from 'vitest';
import type { Shop } from './shop.js';

declare const db: Database<App<Shop>>;
type Order = Row<Shop, 'order'>;
type Customer = Row<Shop, 'customer'>;

expectTypeOf(await db.get('order', 'a')).toEqualTypeOf<Order>();
expectTypeOf(await db.find('order', { where: { total: 1 } })).toEqualTypeOf<Order | undefined>();
expectTypeOf(await db.list('order')).toEqualTypeOf<Order[]>();
expectTypeOf(await db.create('customer', { name: 'a' })).toEqualTypeOf<Customer>();
expectTypeOf(await db.update('order', 'a', { payerId: null })).toEqualTypeOf<Order>();
expectTypeOf(await db.transaction((tx) => tx.get('customer', 1))).toEqualTypeOf<Customer>();
expectTypeOf(await db.query(sql`…`)).toEqualTypeOf<Record<string, SqlValue>[]>();
expectTypeOf(await db.queryValue<number>(sql`…`)).toEqualTypeOf<number | undefined>();
db.live('order').subscribe((orders) => expectTypeOf(orders).toEqualTypeOf<readonly Order[]>());

// @ts-expect-error There is no such table.
await db.list('orders');
// @ts-expect-error The key is a number.
await db.get('customer', '1');
// @ts-expect-error Part of the key is missing.
await db.get('line', { orderId: 'a' });
// @ts-expect-error A mandatory field is missing.
await db.create('order', { total: 1 });
// @ts-expect-error There is no such column.
await db.create('customer', { name: 'a', age: 1 });
// @ts-expect-error The column is mandatory.
await db.update('order', 'a', { total: null });
await db.update('order', 'a', { total: { increment: -1 } });
// @ts-expect-error An amount has the type of its column.
await db.update('order', 'a', { total: { increment: '1' } });
// @ts-expect-error A boolean cannot be incremented.
await db.update('sample', 'a', { flag: { increment: true } });
// @ts-expect-error A new record has no value to add to.
await db.create('order', { customerId: 1, total: { increment: 1 } });
// @ts-expect-error A record is read-only.
(await db.get('order', 'a')).total = 1;
// @ts-expect-error There is no such sequence.
await db.nextValue('order');
// @ts-expect-error SQL text must be tagged.
await db.query('SELECT 1');

// Filters
const where: Where<Shop, 'order'> = {
  payerId: null,
  or: [{ state: { in: ['open'] } }, { not: { total: { between: [1, 2] } } }],
};
await db.list('order', { where, orderBy: [{ total: 'desc' }, { id: 'asc' }], limit: 1 });
await db.list('sample', { where: { tags: { contains: 'a' }, size: { eq: { width: 1 } } } });
await db.list('sample', { where: { at: new Date(), tags: ['a'], any: 1 } });
// @ts-expect-error There is no such column.
await db.list('order', { where: { total: 1, totl: 1 } });
// @ts-expect-error The value is not among those of the enum.
await db.list('order', { where: { state: 'lost' } });
// @ts-expect-error A number has no prefix.
await db.list('order', { where: { total: { prefix: '1' } } });
// @ts-expect-error Nothing is less than null.
await db.list('order', { where: { payerId: { lt: null } } });
// @ts-expect-error A computed field cannot be filtered.
await db.list('order', { where: { large: true } });
// @ts-expect-error An object is read as operators, so JSON needs eq.
await db.list('sample', { where: { size: { width: 1 } } });
// @ts-expect-error There is no such direction.
await db.list('order', { orderBy: { total: 'up' } });

// Relations
const order = await db.get('order', 'a', {
  include: { customer: { include: { orders: true } }, payer: true, parts: { where: { sku: 'a' } } },
});
expectTypeOf(order.customer.orders).toEqualTypeOf<Order[]>();
expectTypeOf(order.payer).toEqualTypeOf<Customer | null>();
expectTypeOf(order.parts).toEqualTypeOf<Row<Shop, 'part'>[]>();

const filtered = await db.get('order', 'a', { include: { customer: { where: { name: 'a' } } } });
expectTypeOf(filtered.customer).toEqualTypeOf<Customer | null>();
expectTypeOf(filtered).not.toHaveProperty('parts');

declare const wanted: true | undefined;
const perhaps = await db.get('order', 'a', { include: { customer: wanted } });
expectTypeOf(perhaps.customer).toEqualTypeOf<Customer | undefined>();

// @ts-expect-error There is no such relation.
await db.list('order', { include: { customer: true, seller: true } });
// @ts-expect-error The table has no relations.
await db.list('part', { include: { orders: true } });
// @ts-expect-error The related table has no such column.
await db.list('order', { include: { parts: { where: { sku: 'a', total: 1 } } } });
// @ts-expect-error The related table has no such relation.
await db.list('order', { include: { customer: { include: { orders: true, parts: true } } } });

// A filter that was typed elsewhere fits inside an include.
await db.list('customer', { include: { orders: { where, orderBy: [{ total: 'asc' }] } } });
