import { defineSchema, t, table } from 'holdfast';

const columns = { name: t.text(), category: t.integer(), price: t.real(), stock: t.integer() };
const indexes = [['category'], ['price']];

export const schema = defineSchema({
  version: 1,
  tables: {
    item: table({ id: t.integer(), ...columns }, { indexes }),
    uuidItem: table(columns, { indexes }),
    photo: table({ content: t.file() }),
  },
});
