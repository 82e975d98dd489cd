// An app in which features meet, with the statements that can be made on it. Each statement is given
// twice: as a call to the engine, and as a change to a model that is nothing but two lists.
import fc from 'fast-check';
import { type DataAccess, defineApp, defineSchema, sql, t, table } from '../src/index.js';

const schema = defineSchema({
  version: 1,
  sequences: { visit: {} },
  tables: {
    asset: table(
      {
        id: t.integer(),
        name: t.text(),
        tag: t.text({ caseInsensitive: true, locale: 'tr' }).nullable(),
        parentId: t.ref('asset', { onDelete: 'cascade' }).nullable(),
        level: t.real().default(0),
        hours: t.integer().default(0),
      },
      { unique: [['tag']], search: ['name'] },
    ),
    pump: table({ flow: t.decimal({ scale: 1 }).default('1.0') }, { extends: 'asset' }),
    visit: table(
      {
        id: t.integer().sequence('visit'),
        code: t.text(),
        assetId: t.ref('asset', { onDelete: 'setNull' }).nullable(),
        hours: t.integer(),
      },
      { unique: [['code']] },
    ),
  },
});
export type Access = DataAccess<typeof schema>;

const MAX_HOURS = 9;

/** An asset's hours are those of its visits, and may not pass a limit. */
async function book(b: Access, assetId: number | null, hours: number) {
  if (assetId === null) return;
  const asset = await b.get('asset', assetId, { lock: 'exclusive' });
  await b.update('asset', assetId, { hours: asset.hours + hours });
  if (asset.hours > MAX_HOURS) throw new Error('Too many hours.');
}

export const app = defineApp({
  schema,
  triggers: {
    asset: { write: (_, values) => void (values.name = values.name?.trim()) },
    visit: {
      create: (b, { assetId, hours }) => book(b, assetId, hours),
      assign: { hours: (b, { assetId }, change) => book(b, assetId, change.new - change.old) },
      delete: (b, { assetId, hours }) => book(b, assetId, -hours),
    },
  },
});

export interface Asset {
  $type: 'asset' | 'pump';
  id: number;
  name: string;
  tag: string | null;
  parentId: number | null;
  level: number;
  hours: number;
  flow?: string;
}
/** Visits go by their code, as a sequence may skip any number. */
export interface Visit {
  code: string;
  assetId: number | null;
  hours: number;
}

/** The words that find each name. */
export const NAMES: Record<string, string[]> = {
  'Łódź main': ['lodz', 'main'],
  'Main pump': ['main', 'pump'],
  Spare: ['spare'],
};
const TAGS: Record<string, string> = { İZ: 'iz', iz: 'iz', IZ: 'ız' };

export class Refusal extends Error {}

export class Model {
  assets = new Map<number, Asset>();
  visits = new Map<string, Visit>();

  copy() {
    return Object.assign(new Model(), structuredClone(this));
  }

  asset(id: number) {
    if (!this.assets.has(id)) throw new Refusal();
    return this.assets.get(id)!;
  }

  withTag(tag: string | null) {
    return [...this.assets.values()].find((it) => tag && it.tag && TAGS[it.tag] === TAGS[tag]);
  }

  addAsset(given: Omit<Asset, 'hours' | 'flow'>) {
    if (this.assets.has(given.id) || this.withTag(given.tag)) throw new Refusal();
    const own = given.$type === 'pump' && { flow: '1.0' };
    this.assets.set(given.id, { ...given, name: given.name.trim(), hours: 0, ...own });
    if (given.parentId !== null) this.asset(given.parentId);
  }

  deleteAsset(id: number) {
    if (!this.assets.delete(id)) return;
    for (const visit of this.visits.values()) if (visit.assetId === id) visit.assetId = null;
    for (const child of [...this.assets.values()])
      if (child.parentId === id) this.deleteAsset(child.id);
  }

  /** Adds a visit, or adds to the hours of the one that has its code. */
  addHours({ code, assetId, hours }: Visit) {
    const visit = this.visits.get(code) ?? { code, assetId, hours: 0 };
    this.visits.set(code, visit);
    visit.hours += hours;
    if (visit.assetId === null) return;
    if ((this.asset(visit.assetId).hours += hours) > MAX_HOURS) throw new Refusal();
  }

  deleteVisit(visit: Visit) {
    this.addHours({ ...visit, hours: -visit.hours });
    this.visits.delete(visit.code);
  }
}

export interface Statement {
  name: string;
  run(db: Access): Promise<unknown>;
  /** For a statement on many records: those that it matches. */
  matches?(model: Model): (string | number)[];
  /** Throws a `Refusal` where the engine has to fail. */
  apply(model: Model, matches: any[]): void;
}

const one = fc.constantFrom;
const id = fc.integer({ min: 1, max: 5 });
const name = one(...Object.keys(NAMES)).chain((it) => one(it, ` ${it} `));
const word = one(...new Set(Object.values(NAMES).flat()));
const tag = one(null, null, ...Object.keys(TAGS));
const level = one(0, -0, 2.5, 12);
const code = one('a', 'b', 'c', 'd');
const newAsset = fc.record({
  $type: one('asset' as const, 'pump' as const),
  id,
  name,
  tag,
  parentId: fc.option(id, { freq: 2 }),
  level,
});
const newVisit = fc.record({ code, assetId: fc.option(id), hours: fc.integer({ min: 1, max: 4 }) });

const assetsThat = (test: (asset: Asset) => boolean) => (model: Model) =>
  [...model.assets.values()].filter(test).map((asset) => asset.id);
const visitsThat = (test: (visit: Visit) => boolean) => (model: Model) =>
  [...model.visits.values()].filter(test).map((visit) => visit.code);
const found = (search: string) => assetsThat((asset) => NAMES[asset.name]!.includes(search));
const deleteAssets = (model: Model, ids: number[]) => ids.forEach((it) => model.deleteAsset(it));
const deleteVisits = (model: Model, codes: string[]) =>
  codes.forEach((it) => model.deleteVisit(model.visits.get(it)!));
const list = (rows: unknown[][]) => rows.map((row) => sql`(${row as never[]})`);

function kind<Input>(
  label: string,
  input: fc.Arbitrary<Input>,
  make: (input: Input) => Omit<Statement, 'name'>,
): fc.Arbitrary<Statement> {
  return input.map((it) => ({ name: `${label} ${fc.stringify(it)}`, ...make(it) }));
}

const createAsset = kind('create an asset', newAsset, (asset) => ({
  run: (db) => db.create(asset.$type, { ...asset } as never),
  apply: (model) => model.addAsset(asset),
}));

export const statement = fc.oneof(
  { arbitrary: createAsset, weight: 4 },
  kind('replace an asset by SQL', newAsset, (it) => ({
    run: (db) =>
      db.execute(sql`REPLACE INTO asset ("$type", id, name, tag, level)
        VALUES (${[it.$type, it.id, it.name, it.tag, it.level]})`),
    apply(model) {
      deleteAssets(model, [it.id, model.withTag(it.tag)?.id ?? 0]);
      model.addAsset({ ...it, parentId: null, level: it.level + 0 });
    },
  })),
  kind(
    'upsert pumps by SQL',
    fc.array(fc.tuple(id, name), { minLength: 1, maxLength: 3 }),
    (rows) => ({
      run: (db) =>
        db.execute(sql`INSERT INTO asset ("$type", id, name, level)
        VALUES ${list(rows.map((row) => ['pump', ...row, 5]))}
        ON CONFLICT (id) DO UPDATE SET level = level + excluded.level / 2`),
      apply(model) {
        for (const [id, name] of rows) {
          if (model.assets.has(id)) model.asset(id).level += 2.5;
          else model.addAsset({ $type: 'pump', id, name, tag: null, parentId: null, level: 5 });
        }
      },
    }),
  ),
  kind('update an asset', fc.record({ id, name, tag, level }), ({ id, ...patch }) => ({
    run: (db) => db.update('asset', id, patch),
    apply(model) {
      if ((model.withTag(patch.tag)?.id ?? id) !== id) throw new Refusal();
      Object.assign(model.asset(id), patch, { name: patch.name.trim() });
    },
  })),
  kind('move an asset', fc.tuple(id, id), ([id, parentId]) => ({
    run: (db) => db.update('asset', id, { parentId }),
    apply: (model) => void (model.asset(id).parentId = model.asset(parentId).id),
  })),
  kind('rename by search', fc.tuple(word, name), ([search, name]) => ({
    run: (db) => db.updateMany('asset', { search }, { name }),
    matches: found(search),
    apply: (model, ids) => ids.forEach((it) => (model.asset(it).name = name.trim())),
  })),
  kind('set the flow of pumps by SQL', id, (least) => ({
    run: (db) =>
      db.execute(
        sql`UPDATE asset SET flow = id WHERE id IN (SELECT id FROM pump WHERE id >= ${least})`,
      ),
    matches: assetsThat((it) => it.$type === 'pump' && it.id >= least),
    apply: (model, ids) => ids.forEach((it) => (model.asset(it).flow = `${it}.0`)),
  })),
  kind('delete a pump', id, (id) => ({
    run: (db) => db.delete('pump', id),
    apply(model) {
      if (model.asset(id).$type !== 'pump') throw new Refusal();
      model.deleteAsset(id);
    },
  })),
  kind('delete by search', word, (search) => ({
    run: (db) => db.deleteMany('asset', { search }),
    matches: found(search),
    apply: deleteAssets,
  })),
  kind('delete by SQL', one('5', '10'), (least) => ({
    run: (db) => db.execute(sql`DELETE FROM asset WHERE level > ${least}`),
    matches: assetsThat((it) => it.level > Number(least)),
    apply: deleteAssets,
  })),
  kind('create visits', fc.array(newVisit, { minLength: 1, maxLength: 2 }), (visits) => ({
    run: (db) => db.createMany('visit', visits),
    apply(model) {
      for (const visit of visits) {
        if (model.visits.has(visit.code)) throw new Refusal();
        model.addHours(visit);
      }
    },
  })),
  kind('upsert visits by SQL', fc.array(newVisit, { minLength: 1, maxLength: 4 }), (visits) => ({
    run: (db) =>
      db.execute(sql`INSERT INTO visit (code, assetId, hours)
        VALUES ${list(visits.map((it) => [it.code, it.assetId, it.hours]))}
        ON CONFLICT (code) DO UPDATE SET hours = hours + excluded.hours`),
    apply: (model) => visits.forEach((visit) => model.addHours(visit)),
  })),
  kind('lengthen visits by SQL', id, (assetId) => ({
    run: (db) => db.execute(sql`UPDATE visit SET hours = hours + 1 WHERE assetId = ${assetId}`),
    matches: visitsThat((it) => it.assetId === assetId),
    apply: (model, codes) => codes.forEach((code) => model.addHours({ code, assetId, hours: 1 })),
  })),
  kind('delete visits', fc.integer({ min: 2, max: 5 }), (least) => ({
    run: (db) => db.deleteMany('visit', { where: { hours: { gte: least } } }),
    matches: visitsThat((it) => it.hours >= least),
    apply: deleteVisits,
  })),
);
