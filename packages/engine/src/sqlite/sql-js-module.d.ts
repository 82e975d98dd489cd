/** This build of sql.js comes without types. `sql-js.ts` describes what it resolves to. */
declare module 'sql.js/dist/sql-wasm-browser.js' {
  export default function initSqlJs(config: object): Promise<unknown>;
}
