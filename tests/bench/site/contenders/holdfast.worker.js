import './wasm-memory.js';
import { defineApp } from 'holdfast';
import { serve } from 'holdfast/worker';
import { item } from '../items.js';
import { schema } from './holdfast-schema.js';

async function perIteration(count, work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / count;
}

serve(
  defineApp({
    schema,
    procedures: {
      async restock(b, table, limit) {
        let count = 0;
        await b.forEach(table, { limit }, async (each, { id, stock }) => {
          await each.update(table, id, { stock: stock + 1 });
          count += 1;
        });
        return count;
      },

      async createOneByOne(b, from, count) {
        for (let id = from; id < from + count; id++) await b.create('item', item(id));
      },

      async blocks(b, count) {
        const empty = async () => {};
        return {
          'bare awaited call': await perIteration(count, async () => {
            for (let n = 0; n < count; n++) await empty();
          }),
          'sub-transaction': await perIteration(count, async () => {
            for (let n = 0; n < count; n++) await b.transaction(empty);
          }),
          'forEach iteration': await perIteration(count, () =>
            b.forEach('item', { limit: count }, empty),
          ),
        };
      },

      async spin(b, to) {
        const counter = b.variable(0);
        await b.repeat({ to }, async (each) => {
          await each.transaction(() => void (counter.value += 1));
        });
        await b.pause();
      },

      async scan(b) {
        await b.forEach('item', () => {});
        await b.pause();
      },
    },
  }),
);
