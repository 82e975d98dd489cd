import { HoldfastError } from '../errors/holdfast-error.js';
import { messageOf, show } from '../errors/wording.js';
import { checkSchema } from '../schema/check-schema.js';
import { layoutDifferences } from '../schema/layout-differences.js';
import type { Layout } from '../schema/layout.js';
import { SchemaModel } from '../schema/schema-model.js';
import type { Schema } from '../schema/schema.js';

const refusal = (problem: string): HoldfastError =>
  new HoldfastError('MISUSE', `earlierSchemas ${problem}`);

/** The `earlierSchemas` of an app or a hub, checked: the versions that an upgrade passes through. */
export class EarlierSchemas {
  /** Oldest first. */
  readonly #schemas: readonly Schema[];
  /** The versions that have a step. */
  readonly #steps: readonly number[];
  readonly #models = new Map<Schema, SchemaModel>();

  /** `migrations` has the steps by version. They show which versions have existed. */
  constructor(given: unknown = [], current: Schema, migrations: object) {
    if (!Array.isArray(given))
      throw refusal(`must be a list of results of defineSchema(), not ${show(given)}.`);
    const schemas = Array.from(given, (it: unknown, at) => checked(it, at, current));
    this.#schemas = schemas.sort((a, b) => a.version - b.version);
    this.#steps = Object.keys(migrations).map(Number);

    for (const [at, { version }] of schemas.entries()) {
      const next = schemas[at + 1]?.version ?? -1;
      if (next === version) throw refusal(`has version ${version} twice. Keep the released one.`);
      // Versions need not be consecutive numbers, so only a step proves that one is missing.
      const missing = this.#steps.find((step) => step > version && step < next);
      if (missing === undefined) continue;
      throw refusal(
        `has versions ${version} and ${next}, but lacks ${missing}, which migrations[${missing}] leads to. Add that schema, or leave out those before it.`,
      );
    }
  }

  /** The versions after this one, in order. The current one is not among them. */
  after(version: number): SchemaModel[] {
    return this.#schemas.filter((it) => it.version > version).map((it) => this.#modelOf(it));
  }

  /**
   * Calls `upgrade` with the versions that lead from a stored layout to the current one. It must
   * change nothing if it fails, because it may be called a second time.
   */
  async upgradeFrom<Result>(
    stored: Layout,
    current: SchemaModel,
    upgrade: (route: readonly SchemaModel[]) => Promise<Result>,
  ): Promise<Result> {
    const between = this.after(stored.version);
    const listed = this.#schemas.find(({ version }) => version === stored.version);
    const differences = listed ? layoutDifferences(stored, this.#modelOf(listed).layout) : [];
    if (process.env.NODE_ENV !== 'production') this.#warnOfGaps(stored, current.layout);
    if (differences.length === 0) return upgrade([...between, current]);

    // The listed schema is not the one that this database had. That must not lock a user out of
    // data that would open without the list.
    const mismatch = `Version ${stored.version} in earlierSchemas differs from what is stored: ${differences.join('; ')}. Keep each schema as it was released.`;
    console.warn(`Holdfast: ${mismatch}`);
    try {
      return await upgrade([...between, current]);
    } catch (thrown) {
      if (between.length === 0) throw thrown;
      console.warn(`Holdfast: The upgrade goes on without earlierSchemas. ${messageOf(thrown)}`);
      return upgrade([current]);
    }
  }

  /** Version numbers need not be consecutive, so a gap does not prove that a version is missing. */
  #warnOfGaps({ version: from }: Layout, { version: to }: Layout): void {
    const listed = this.#schemas.map(({ version }) => version);
    const next = listed.find((version) => version > from) ?? to;
    // The developer's database rarely skips a version, but some users' databases will skip the one
    // that it is leaving now. If the app lists older versions but not this one, it was forgotten.
    const isForgotten = listed.some((version) => version < from) && !listed.includes(from);
    const missing = isForgotten
      ? from
      : this.#steps.find((step) => step > from && step < to && !listed.includes(step));
    const effect = `gets the defaults and types of a later one, so its data can differ from that of a database that had every version. Add each released schema to earlierSchemas.`;
    if (missing !== undefined) {
      console.warn(
        `Holdfast: earlierSchemas lacks version ${missing}. A database that skips that version ${effect}`,
      );
    } else if (next > from + 1 && !listed.includes(from)) {
      console.warn(
        `Holdfast: This database goes from version ${from} straight to ${next}, as earlierSchemas has none between them. A database that skips a released version ${effect}`,
      );
    }
  }

  #modelOf(schema: Schema): SchemaModel {
    let model = this.#models.get(schema);
    if (!model) {
      model = new SchemaModel(schema);
      this.#models.set(schema, model);
    }
    return model;
  }
}

function checked(given: unknown, position: number, current: Schema): Schema {
  const schema = given as Schema | undefined;
  if (!schema?.tables || !schema.sequences)
    throw refusal(`must hold results of defineSchema(), but item ${position} is ${show(given)}.`);
  try {
    checkSchema(schema);
  } catch (cause) {
    const message = `Item ${position} of earlierSchemas is broken: ${messageOf(cause)}`;
    throw new HoldfastError('INVALID_SCHEMA', message, { cause });
  }
  if (schema.version < current.version) return schema;
  throw refusal(
    `has version ${schema.version}, which is not below the schema's version ${current.version}. List only the versions before it.`,
  );
}
