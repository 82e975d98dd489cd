export { memoryStore } from './store/memory-store.js';
export type { Store, StoreWrite } from './store/store.js';
export { type EngineOptions, openEngine } from './runtime/open-engine.js';
