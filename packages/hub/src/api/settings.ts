import { HoldfastError } from '../../../engine/src/index.js';
import {
  checkOptions,
  checkSchema,
  EarlierSchemas,
  isPlainObject,
  limits as engineLimits,
} from '../../../engine/src/internal.js';
import { checkArgument } from './check-argument.js';
import { MAX_NAME_BYTES } from './name-limit.js';
import type { HubLimits, HubOptions } from './options.js';
import type { Versions } from './versions.js';

/** A hub's options, checked and with their defaults. */
export interface Settings extends Required<
  Omit<HubOptions, 'authorize' | 'migrations' | 'earlierSchemas'>
> {
  readonly migrations: Versions;
  readonly authorize?: HubOptions['authorize'];
  readonly limits: Required<HubLimits>;
}

const MIB = 1024 * 1024;
/** The largest value that a timer, or PostgreSQL's `integer`, accepts. */
const MAX_INT32 = 2 ** 31 - 1;

type Options = Required<Omit<HubOptions, 'authorize'>>;

const defaults: Omit<Options, 'schema' | 'authenticate'> & Pick<Settings, 'limits'> = {
  policies: {},
  migrations: {},
  earlierSchemas: [],
  database: 'holdfast-hub',
  databaseSchema: 'holdfast',
  connections: 10,
  lockTimeout: 30_000,
  limits: {
    requestBytes: 32 * MIB,
    fileBytes: 64 * MIB,
    transactions: 100,
    pageItems: 1000,
    pageBytes: MIB,
  },
  origins: [],
  onError: (error) => console.error('The hub failed:', error),
};

const withoutUndefined = <Given extends object>(options: Given): Given =>
  Object.fromEntries(Object.entries(options).filter(([, it]) => it !== undefined)) as Given;

export function settingsOf(options: HubOptions): Settings {
  const known = ['schema', 'authenticate', 'authorize', ...Object.keys(defaults)];
  checkOptions(options, known, 'MISUSE', 'createHub()');
  checkOptions(options.limits ?? {}, Object.keys(defaults.limits), 'MISUSE', 'limits');
  const limits = { ...defaults.limits, ...withoutUndefined(options.limits ?? {}) };
  const settings = { ...defaults, ...withoutUndefined(options), limits };
  const { schema, authenticate, authorize, onError, databaseSchema, origins } = settings;

  const mapping = 'a function that maps a request to { user, scope }';
  checkArgument(typeof authenticate === 'function', 'authenticate', mapping, authenticate);
  for (const [name, hook] of Object.entries(withoutUndefined({ authorize, onError }))) {
    checkArgument(typeof hook === 'function', name, 'a function', hook);
  }
  checkArgument(
    typeof schema?.tables === 'object',
    'schema',
    'the result of defineSchema()',
    schema,
  );
  checkSchema(schema);

  const { connections, lockTimeout } = settings;
  for (const [name, value] of Object.entries({ connections, lockTimeout, ...limits })) {
    const max = name.endsWith('Bytes') ? engineLimits.file.most : MAX_INT32;
    const fits = Number.isInteger(value) && value >= 1 && value <= max;
    checkArgument(fits, name, `a whole number from 1 to ${max}`, value);
  }
  const bytes = typeof databaseSchema === 'string' ? Buffer.byteLength(databaseSchema) : 0;
  const name = `a name of 1 to ${MAX_NAME_BYTES} bytes`;
  checkArgument(bytes > 0 && bytes <= MAX_NAME_BYTES, 'databaseSchema', name, databaseSchema);
  const areOrigins =
    Array.isArray(origins) && origins.every((it) => /^[\w+.-]+:\/\/[^/*]+$/.test(it));
  checkArgument(areOrigins, 'origins', 'a list such as ["https://app.example.com"]', origins);
  checkPolicies(settings);
  checkMigrations(settings);
  const { migrations: steps, earlierSchemas, ...others } = settings;
  return {
    ...others,
    migrations: { steps, schemas: new EarlierSchemas(earlierSchemas, schema, steps) },
  };
}

function checkPolicies({ schema, policies }: Options): void {
  checkOptions(policies, Object.keys(schema.tables), 'MISUSE', 'policies');
  for (const [table, policy] of Object.entries(withoutUndefined(policies))) {
    const fits = typeof policy === 'function' || ['mine', 'theirs', 'hold'].includes(policy!);
    checkArgument(fits, `The policy of ${table}`, "'mine', 'theirs', 'hold' or a function", policy);
  }
}

function checkMigrations({ schema, migrations }: Options): void {
  checkArgument(
    isPlainObject(migrations),
    'migrations',
    'an object with a step for each version that needs one',
    migrations,
  );
  for (const [key, migration] of Object.entries(migrations)) {
    const version = Number(key);
    const fits = Number.isInteger(version) && version >= 2 && version <= schema.version;
    checkArgument(fits, 'The key of a migration', `a version from 2 to ${schema.version}`, key);
    const owner = `The migration to ${version}`;
    const parts = "{ alter, translate }, for the hub's tables and for the devices' unsent edits";
    checkArgument(isPlainObject(migration), owner, parts, migration);
    checkOptions(migration, ['alter', 'translate'], 'MISUSE', owner);
    const { alter, translate } = migration;
    checkArgument(
      alter === undefined || typeof alter === 'function',
      `alter in the migration to ${version}`,
      'a function',
      alter,
    );
    if (translate === 'hold' || typeof translate === 'function') continue;
    throw new HoldfastError(
      'MISUSE',
      `${owner} needs translate, as devices may have unsent work from before it. Give a function that brings an edit up to date, (edit) => edit if they fit as they are, or 'hold' to refuse that work.`,
    );
  }
}
