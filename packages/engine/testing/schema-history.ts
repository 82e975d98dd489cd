import { backup } from '../../transfer/src/index.js';
import { type App, defineApp, defineSchema, type Migration, sql, t, table } from '../src/index.js';
import type { Column } from '../src/schema/column.js';
import { openForTest, type TestDatabase } from './open-for-test.js';

/** What one version of a made-up app declares. */
interface Shape {
  readonly item: Record<string, Column<unknown>>;
  readonly tool: Record<string, Column<unknown>>;
  start: number;
}

interface VersionInProgress {
  readonly shape: Shape;
  readonly version: number;
  /** Counts up with each call. */
  count(): number;
}

type Step = (m: Migration) => unknown;

const firstShape = (): Shape => ({
  item: {
    price: t.decimal({ scale: 1 }),
    weight: t.real(),
    log: t.text(),
    photo: t.file().nullable(),
  } as never,
  tool: {},
  start: 1,
});

const column = (shape: Record<string, Column<unknown>>, name: string, it: object): void =>
  void (shape[name] = it as Column<unknown>);

/** Each changes the shape in a way that shows if its version is skipped, and may need a step. */
export const changes: Record<string, (inProgress: VersionInProgress) => Step | void> = {
  default: ({ shape, version }) => column(shape.item, 'vat', t.integer().default(version)),
  'function default': ({ shape, version, count }) =>
    column(
      shape.item,
      'code',
      t.text().default(() => `${version}-${count()}`),
    ),
  "subtype's default": ({ shape, version }) =>
    column(shape.tool, 'grade', t.integer().default(version)),
  sequence({ shape, version }) {
    shape.start = version * 100;
    column(shape.item, `number${version}`, t.integer().sequence('number'));
  },
  enum({ shape, version }) {
    const states = t.enum(['at 2', 'at 3', 'at 4']);
    column(shape.item, 'state', states.default(`at ${version}` as 'at 2'));
  },
  scale: ({ shape, version }) => column(shape.item, 'price', t.decimal({ scale: version })),
  'drop the default': ({ shape }) => {
    delete shape.item.vat;
    return (m) => m.dropColumn('item', 'vat');
  },
  'drop the file': ({ shape }) => {
    delete shape.item.photo;
    return (m) => m.dropColumn('item', 'photo');
  },
  'read the row': () => (m) =>
    m.convert('item', 'log', (log, { price, vat }) => JSON.stringify([log, m.from, price, vat])),
  insert: () => (m) =>
    m.execute(sql`INSERT INTO item (price, weight, log) VALUES ('2.5', 1, 'inserted')`),
};

/** The apps of versions 1 and up. `plan` names the changes of each version from 2 on. */
export function historyOf(plan: readonly (readonly string[])[]) {
  let counted = 0;
  const count = () => ++counted;
  const shape = firstShape();
  const schemaAt = (version: number) =>
    defineSchema({
      version,
      tables: {
        item: table({ ...shape.item }),
        tool: table({ ...shape.tool }, { extends: 'item' }),
      },
      sequences: { number: { start: shape.start } },
    });
  const schemas = [schemaAt(1)];
  const steps: [number, Step][] = [];
  for (const [at, names] of plan.entries()) {
    const version = at + 2;
    const parts = names.flatMap((name) => changes[name]!({ shape, version, count }) ?? []);
    if (parts.length > 0) steps.push([version, (m) => parts.forEach((part) => part(m))]);
    schemas.push(schemaAt(version));
  }

  const appAt = (version: number): App =>
    defineApp({
      schema: schemas[version - 1]!,
      earlierSchemas: schemas.slice(0, version - 1),
      migrations: Object.fromEntries(steps.filter(([to]) => to <= version)),
      generateId: () => `id-${count()}`,
    });
  const dataOf = async ({ db, store }: TestDatabase<App>) => ({
    items: await db.list('item'),
    history: (await db.history('item', 'a')).map(({ seq }) => seq),
    files: await store.keys('file:'),
    number: await db.nextValue('number'),
  });
  return { appAt, dataOf };
}

/** A closed store of version 1, and its backup. */
export async function storeFirstVersion() {
  const { db, store, engine } = await openForTest(historyOf([]).appAt(1));
  await db.create('item', { id: 'a', price: '1.5', weight: -0, log: '', photo: new Blob(['a']) });
  await db.create('tool', { id: 'b', price: '3.0', weight: 2.5, log: '' });
  const file = await backup(db);
  await engine.close();
  return { store, file };
}
