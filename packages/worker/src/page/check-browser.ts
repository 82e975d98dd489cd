import { HoldfastError } from '../../../engine/src/index.js';
import { show } from '../../../engine/src/internal.js';

/** Throws where the browser lacks something that Holdfast needs. It never falls back to memory. */
export function checkBrowser(name: unknown): void {
  if (globalThis.isSecureContext === false) {
    throw new HoldfastError(
      'UNSUPPORTED',
      'Holdfast needs HTTPS, or localhost: browsers offer Web Locks nowhere else.',
    );
  }
  const { indexedDB, Worker, BroadcastChannel, navigator } = globalThis;
  const needs = {
    IndexedDB: indexedDB,
    'Web Workers': Worker,
    BroadcastChannel,
    'Web Locks': navigator?.locks,
    WebAssembly: globalThis.WebAssembly,
    // This is the youngest language feature that Holdfast uses.
    'String.prototype.isWellFormed': 'isWellFormed' in String.prototype,
  };
  const missing = Object.entries(needs).flatMap(([feature, present]) => (present ? [] : feature));
  if (missing.length > 0) {
    throw new HoldfastError(
      'UNSUPPORTED',
      `Holdfast needs a browser with ${missing.join(', ')}. On a server, connect once the page is in the browser, or use openEngine().`,
    );
  }
  if (typeof name !== 'string' || name === '') {
    throw new HoldfastError(
      'MISUSE',
      `The name of a database must be some text, not ${show(name)}.`,
    );
  }
}

/** What the browser lacks of the features that durability rests on. A database works without them. */
export function lackingFeatures(): string[] {
  // Firefox before 126 ignores the option, and acknowledges a transaction before it is on the disk.
  return 'durability' in IDBTransaction.prototype ? [] : ['strict durability'];
}
