import { memoryStore, openEngine } from 'holdfast/engine';
import { onTestFinished } from 'vitest';
import { app } from '../app.js';

/** The real engine in this thread, with the sample data. It closes when the test ends. */
export async function openSample() {
  const db = await openEngine(app, { store: memoryStore() });
  onTestFinished(() => db.close());
  await db.call.loadSample();
  return db;
}
