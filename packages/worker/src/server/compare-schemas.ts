import { HoldfastError } from '../../../engine/src/index.js';
import { type Layout, layoutDifferences, outdated, toWire } from '../../../engine/src/internal.js';
import type { SchemaComparison } from '../wire/messages.js';

/**
 * Compares a page's schema with the one that the worker serves. `ownWorker` means that the page
 * started this worker. A newer schema in the page is then a mistake, and not a new deploy.
 */
export function compareSchemas(page: Layout, served: Layout, ownWorker: boolean): SchemaComparison {
  if (served.version > page.version) return { refusal: toWire(outdated(served, page)) };
  const differences = layoutDifferences(served, page);
  if (served.version < page.version) {
    if (!ownWorker) return 'newer';
    differences.unshift(`the version is ${page.version}, not ${served.version}`);
  }
  if (differences.length === 0) return 'same';
  const advice = ownWorker
    ? 'Give connect() and defineApp() the same schema.'
    : "Raise the schema's version.";
  const message = `This page's schema differs from the worker's: ${differences.join('; ')}. ${advice}`;
  return { refusal: toWire(new HoldfastError('SCHEMA_MISMATCH', message, { differences })) };
}
