import type { Database } from 'holdfast';
import { connect } from 'holdfast/client';
import type { Device } from '../sync/devices.js';
import type { app } from './app.js';
import { schema } from './schema.js';

export const DATABASE_NAME = 'fieldbook';

/**
 * A database that has used sync must keep using it, so each device has a database apart from the
 * one without sync.
 */
export const databaseNameOf = (device: Device | undefined): string =>
  device ? `${DATABASE_NAME}-${device.id}` : DATABASE_NAME;

export type FieldDatabase = Database<typeof app>;

/**
 * Connects this tab, and fills a new database with sample data. A device with sync is filled later,
 * by `shareSample`.
 */
export async function openDatabase(user: string, device?: Device): Promise<FieldDatabase> {
  const db = await connect<typeof app>({
    name: databaseNameOf(device),
    schema,
    user,
    worker: () =>
      new Worker(new URL('./worker.ts', import.meta.url), { type: 'module', name: device?.id }),
  });
  if (!device && !(await db.exists('site'))) await db.call.loadSample();
  return db;
}
