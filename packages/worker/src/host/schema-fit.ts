import { HoldfastError } from '../../../engine/src/index.js';
import { type Layout, layoutDifferences, outdated, toWire } from '../../../engine/src/internal.js';
import type { Fit } from '../wire/messages.js';

/** `ownWorker`: the page started this worker, so a newer schema cannot come with a newer app. */
export function fitOf(page: Layout, served: Layout, ownWorker: boolean): Fit {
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
