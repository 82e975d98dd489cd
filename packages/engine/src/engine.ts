export { memoryStore } from './journal/memory-store.js';
export type { Store, StoreWrite } from './journal/store.js';
export { type EngineOptions, openEngine } from './runtime/open-engine.js';
