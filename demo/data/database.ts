import type { Database } from 'holdfast';
import { connect } from 'holdfast/client';
import type { app } from './app.js';
import { schema } from './schema.js';

export const DATABASE_NAME = 'fieldbook';

export type FieldDatabase = Database<typeof app>;

/** Connects this tab, and fills a new database with sample data. */
export async function openDatabase(user: string): Promise<FieldDatabase> {
  const db = await connect<typeof app>({
    name: DATABASE_NAME,
    schema,
    user,
    worker: () => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' }),
  });
  if (!(await db.exists('site'))) await db.call.loadSample(new Date());
  return db;
}
