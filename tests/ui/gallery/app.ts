import { defineApp } from 'holdfast';
import { schema } from './schema.js';

export const app = defineApp({
  schema,
  slowQueries: { warning: 0, report() {} },
  triggers: {
    supplier: {
      write(_, values) {
        if (values.name) values.name = values.name.trim();
      },
    },
  },
  procedures: {
    ask: (b, request: unknown) => b.prompt(request),
    async pause(b) {
      await b.pause();
      return 'went on';
    },
    async editPart(b, id: string) {
      const record = await b.get('part', id);
      const request = { message: 'Count this part', table: 'part' };
      await b.editing({ record, fields: ['stock', 'price'], goOn: ['save'], request }, () => {});
    },
    /** Takes one of each part that is in stock, and names those. */
    async book(b, ids: string[]) {
      const taken: string[] = [];
      for (const id of ids) {
        const { name, stock } = await b.get('part', id);
        if (stock === 0) continue;
        await b.update('part', id, { stock: stock - 1 });
        taken.push(name);
      }
      return taken;
    },
    async bookSome(b, id: string) {
      const { stock } = await b.get('part', id);
      const count = Number(await b.prompt(`How many of the ${stock}?`));
      await b.update('part', id, { stock: stock - count });
    },
    async takeStock(b, id: string) {
      await b.transaction({ label: 'one line' }, async (line) => {
        await line.update('part', id, { stock: 1 });
        line.progress('half way');
        line.message('Counted one.');
        await line.prompt('Go on?');
      });
      return 'taken';
    },
  },
});
