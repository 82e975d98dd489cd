import type { Database } from 'holdfast';
import { connect } from 'holdfast/client';
import type { Device } from '../sync/devices.js';
import type { app } from './app.js';
import { schema } from './schema.js';

export const DATABASE_NAME = 'fieldbook';

/** A database that has had sync must keep it, so a device does not share the plain app's. */
export const databaseNameOf = (device: Device | undefined): string =>
  device ? `${DATABASE_NAME}-${device.id}` : DATABASE_NAME;

export type FieldDatabase = Database<typeof app>;

/** Connects this tab, and fills a new database with sample data. A device has to ask its hub first. */
export async function openDatabase(user: string, device?: Device): Promise<FieldDatabase> {
  const db = await connect<typeof app>({
    name: databaseNameOf(device),
    schema,
    user,
    worker: () =>
      new Worker(new URL('./worker.ts', import.meta.url), { type: 'module', name: device?.id }),
  });
  if (!device && !(await db.exists('site'))) await db.call.loadSample(new Date());
  return db;
}
