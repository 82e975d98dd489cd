// What the tests use of a build. It is bundled once for each, and may use only what release 1 has.
export { PGlite } from '@electric-sql/pglite';
export { sql } from 'holdfast';
export { decryptConfig, encryptConfig, loadConfig } from 'holdfast/config';
export { memoryStore, openEngine } from 'holdfast/engine';
export { createHub } from 'holdfast/hub';
export { syncOf, syncWith } from 'holdfast/sync';
export { backup, restore } from 'holdfast/transfer';
export { app } from './app.js';
