export { exportCsv } from './csv/export-csv.js';
export { importCsv, previewCsv } from './csv/import-csv.js';
export { exportJson } from './json/export-json.js';
export { importJson, previewJson } from './json/import-json.js';
export type {
  CsvExportOptions,
  CsvImportOptions,
  CsvPreview,
  ImportProblem,
  ImportProgress,
  ImportResult,
  JsonExportOptions,
  JsonImportOptions,
  JsonPreview,
} from './options/options.js';
export {
  importSqlite,
  type SqliteImportOptions,
  type SqliteImportResult,
} from './sqlite/import-sqlite.js';
export { inferSchema, type InferredSchema } from './sqlite/infer-schema.js';
export type { Omission } from './sqlite/omission.js';
export type { FileSource } from './text/decode-text.js';
export { backup, exportSqlite, restore } from './whole-database.js';
