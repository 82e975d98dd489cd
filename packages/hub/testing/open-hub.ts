import { randomUUID } from 'node:crypto';
import { onTestFinished } from 'vitest';
import type { Schema } from '../../engine/src/index.js';
import { createHub, type HubOptions } from '../src/index.js';
import { schema as depot } from './depot.js';
import { authenticate } from './header-identity.js';
import { freshDatabase, type TestDatabase } from './test-database.js';
import { WireDevice } from './wire-device.js';

/**
 * A hub that lasts for one test, with two devices in a new scope. `errors` collects the errors
 * passed to `onError`.
 */
export async function openHub<S extends Schema>(
  options: Omit<HubOptions<S>, 'authenticate'> & Partial<HubOptions<S>>,
  database?: TestDatabase,
) {
  const db = database ?? (await freshDatabase());
  const errors: unknown[] = [];
  const hub = await createHub<S>({
    authenticate,
    onError: (it) => errors.push(it),
    ...db,
    ...options,
  });
  onTestFinished(() => hub.close());
  const scope: string = randomUUID();
  const device = (user: string, other = scope) =>
    new WireDevice(hub, { user, scope: other }, options.schema.version);
  return { hub, db, errors, scope, device, ann: device('ann'), bob: device('bob') };
}

let shared: Promise<TestDatabase> | undefined;

/** The same, on the depot's tables, which a test file creates only once. */
export async function openDepot(options: Partial<HubOptions<typeof depot>> = {}) {
  return openHub({ ...options, schema: depot }, await (shared ??= freshDatabase()));
}
