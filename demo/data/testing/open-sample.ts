import { memoryStore, openEngine } from 'holdfast/engine';
import { onTestFinished } from 'vitest';
import { app } from '../app.js';

export const NOW = new Date('2026-03-02T09:00:00');

/** The real engine in this thread, with the sample data. It closes when the test ends. */
export async function openSample() {
  const db = await openEngine(app, { store: memoryStore() });
  onTestFinished(() => db.close());
  await db.call.loadSample(NOW);
  return db;
}
