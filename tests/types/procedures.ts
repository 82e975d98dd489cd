import { type Block, defineApp, procedure, type Row } from 'holdfast';
import { connect } from 'holdfast/client';
import { memoryStore, openEngine } from 'holdfast/engine';
import { expectTypeOf } from 'vitest';
import { schema, type Shop } from './shop.js';

type Order = Row<Shop, 'order'>;

const plain = (b: Block<Shop>, id: string) => b.get('order', id);
const outside = procedure({ transaction: 'sub' }, (b: Block<Shop>, id: number) =>
  b.get('customer', id),
);

const app = defineApp({
  schema,
  procedures: {
    plain,
    outside,
    async method(b, id: string, extra?: number) {
      expectTypeOf(b).toEqualTypeOf<Block<Shop>>();
      return (await b.get('order', id)).total + (extra ?? 0);
    },
    inside: procedure({ transaction: 'sub' }, async (b, id: string) => {
      expectTypeOf(b).toEqualTypeOf<Block<Shop>>();
      return b.get('order', id);
    }),
    lookup: procedure({ kind: 'function' }, (b) => b.count('order')),
  },
  triggers: {
    order: {
      write(b, values, old) {
        expectTypeOf(b).toEqualTypeOf<Block<Shop>>();
        expectTypeOf(old).toEqualTypeOf<Order | undefined>();
        values.state = 'paid';
      },
      create: (_, order) => expectTypeOf(order).toEqualTypeOf<Order>(),
      assign: {
        payerId: (_b, _order, change) => expectTypeOf(change.old).toEqualTypeOf<number | null>(),
      },
    },
  },
});

// @ts-expect-error There is no such table.
defineApp({ schema, triggers: { orders: {} } });
// @ts-expect-error There is no such column.
defineApp({ schema, triggers: { order: { assign: { totl() {} } } } });

const db = await openEngine(app, { store: memoryStore() });
const page = await connect<typeof app>({ name: 'shop', schema, worker: () => new Worker('') });
expectTypeOf(page).toEqualTypeOf(db);

expectTypeOf(db.call.plain).toEqualTypeOf<(id: string) => Promise<Order>>();
expectTypeOf(db.call.outside).toEqualTypeOf<(id: number) => Promise<Row<Shop, 'customer'>>>();
expectTypeOf(db.call.method).toEqualTypeOf<(id: string, extra?: number) => Promise<number>>();
expectTypeOf(db.call.inside).toEqualTypeOf<(id: string) => Promise<Order>>();
expectTypeOf(db.with({}).call.lookup).toEqualTypeOf<() => Promise<number | null>>();
expectTypeOf(db.call).not.toHaveProperty('other');

const bare = await openEngine(defineApp({ schema }), { store: memoryStore() });
expectTypeOf<keyof typeof bare.call>().toBeNever();

// Blocks
declare const b: Block<Shop>;
expectTypeOf(await b.transaction(async () => 1)).toEqualTypeOf<number>();
expectTypeOf(await b.do({ label: 'a' }, () => 1)).toEqualTypeOf<number>();
expectTypeOf(await b.do({ onError: 'leave' }, () => 1)).toEqualTypeOf<number | undefined>();
expectTypeOf(await b.forFirst('order', (_, order) => order)).toEqualTypeOf<Order | undefined>();
expectTypeOf(await b.run(plain, 'a')).toEqualTypeOf<Order>();
expectTypeOf((await b.run(outside, 1)).name).toEqualTypeOf<string>();
expectTypeOf(b.variable(0).value).toEqualTypeOf<number>();
// @ts-expect-error The argument is of another type.
await b.run(plain, 1);

await b.forEach('order', { where: { state: 'open' }, onError: 'next' }, (each, order) => {
  expectTypeOf(order).toEqualTypeOf<Order>();
  expectTypeOf(each.inspect(order).old.total).toEqualTypeOf<number | undefined>();
  expectTypeOf(order.payerId ?? each.next()).toEqualTypeOf<number>();
});
for await (const order of await b.cursor('order')) expectTypeOf(order).toEqualTypeOf<Order>();
expectTypeOf(await b.build('order').validate()).toEqualTypeOf<Order>();

const attempt = await b.attempt(() => b.count('order'));
if (attempt.ok) expectTypeOf(attempt.value).toEqualTypeOf<number>();
else expectTypeOf(attempt.error).toBeUnknown();

type Steering = 'leave' | 'next' | 'undo' | 'return' | 'returnError' | 'endkey' | 'stop' | 'quit';
expectTypeOf<ReturnType<Block<Shop>[Steering]>>().toBeNever();

// Bus events narrow by table and by op.
db.bus.subscribe(({ changes }) => {
  for (const change of changes) {
    if (change.table !== 'customer' || change.op !== 'create') continue;
    expectTypeOf(change.id).toEqualTypeOf<number>();
    expectTypeOf(change.new.name).toEqualTypeOf<string>();
  }
});
db.bus.subscribe(
  ({ changes }) => {
    for (const change of changes)
      expectTypeOf(change.new?.total).toEqualTypeOf<number | undefined>();
  },
  { table: 'order' },
);

// @ts-expect-error A procedure with options runs through b.run or db.call alone.
await outside(b, 1);
