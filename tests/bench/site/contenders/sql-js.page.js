import { openWorker } from './sql-peer.js';

export const open = (variant) =>
  openWorker(
    new Worker(new URL('./sql-js.worker.js', import.meta.url), { type: 'module' }),
    variant,
  );
