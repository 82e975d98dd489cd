import type { Recovered } from '../journal/recovery.js';
import type { Defaults } from '../rules/defaults.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { Heap } from '../sqlite/heap.js';
import type { Reserve } from '../store/reserve.js';
import type { SealedStore } from '../store/sealed-store.js';

/** A database that has been brought into memory, at the app's version. */
export interface Opened extends Recovered {
  readonly store: SealedStore;
  readonly reserve: Reserve;
  readonly heap: Heap;
  readonly model: SchemaModel;
  readonly defaults: Defaults;
  /** What a salvage could not read. */
  readonly damaged?: readonly string[];
}
