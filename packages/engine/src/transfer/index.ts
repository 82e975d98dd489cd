export { exportCsv } from './csv/export-csv.js';
export { importCsv, previewCsv } from './csv/import-csv.js';
export { exportJson } from './json/export-json.js';
export { importJson, previewJson } from './json/import-json.js';
export type {
  CsvExportOptions,
  CsvImportOptions,
  CsvPreview,
  ImportOptions,
  ImportProblem,
  ImportProgress,
  ImportResult,
  JsonExportOptions,
  Preview,
} from './rows/options.js';
export type { FileSource } from './text/decode-text.js';
export {
  importSqlite,
  inferSchema,
  type InferredSchema,
  type Omission,
  type SqliteImportOptions,
  type SqliteImportResult,
} from './sqlite/index.js';
export { backup, exportSqlite, restore } from './whole-database.js';
