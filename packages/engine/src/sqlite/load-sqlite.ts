import initSqlJs from 'sql.js/dist/sql-wasm-browser.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { messageOf } from '../errors/wording.js';
import { Heap } from './heap.js';
import { startSqlJs } from './sql-js.js';
import { wasmUrl } from './wasm-url.js';

// A thread has one sql.js, which can be initialised once. Each connection is a file inside it.
let loading: Promise<Heap> | undefined;

export function loadSqlite(): Promise<Heap> {
  loading ??= compile().then(instantiate, (cause: unknown) => {
    loading = undefined;
    const message = `SQLite could not be loaded from ${wasmUrl().href}: ${messageOf(cause)}`;
    throw new HoldfastError('WORKER_FAILED', message, { cause });
  });
  return loading;
}

async function compile(): Promise<WebAssembly.Module> {
  const url = wasmUrl();
  if (url.protocol === 'file:') {
    // This is not an import, so that browser bundlers do not try to resolve a Node module.
    const { readFile } = process.getBuiltinModule('node:fs/promises');
    return WebAssembly.compile(await readFile(url));
  }
  const response = await fetch(url);
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  const streams = response.headers.get('content-type') === 'application/wasm';
  return streams
    ? WebAssembly.compileStreaming(response)
    : WebAssembly.compile(await response.arrayBuffer());
}

async function instantiate(module: WebAssembly.Module): Promise<Heap> {
  const { api, memory } = await startSqlJs(initSqlJs, module);
  return new Heap(api, memory);
}
