export {
  importSqlite,
  type SqliteImportOptions,
  type SqliteImportResult,
} from './import-sqlite.js';
export { inferSchema, type InferredSchema } from './infer-schema.js';
export type { Omission } from './omission.js';
