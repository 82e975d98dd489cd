/** The build copies the file beside its output and points this path at the copy. */
export const wasmUrl = (): URL =>
  new URL('../../../../node_modules/sql.js/dist/sql-wasm-browser.wasm', import.meta.url);
