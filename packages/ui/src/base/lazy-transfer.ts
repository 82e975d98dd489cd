// This module is only for dynamic `import()`. Importing all of `holdfast/transfer` that way would
// put its SQLite importer, and with it a second sql.js, into every app's build.
export {
  backup,
  exportSqlite,
  importCsv,
  previewCsv,
  restore,
} from '../../../transfer/src/index.js';
