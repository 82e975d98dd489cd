import { defineApp } from 'holdfast';
import { closeOrder } from './close-order.js';
import { loadArchive } from './sample/load-archive.js';
import { loadSample } from './sample/load-sample.js';
import { schema } from './schema.js';
import { triggers } from './triggers.js';

/** All that runs in the worker. Pages import only its type. */
export const app = defineApp({
  schema,
  triggers,
  procedures: { closeOrder, loadSample, loadArchive },
  // The inspector lists slow queries, so they need no other report.
  slowQueries: { warning: 100, error: 1000, report() {} },
});
