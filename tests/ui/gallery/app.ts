import { defineApp } from 'holdfast';
import { schema } from './schema.js';

export const app = defineApp({
  schema,
  slowQueries: { warning: 0, report() {} },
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
