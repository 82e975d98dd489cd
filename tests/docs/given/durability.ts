import type { ConnectOptions } from 'holdfast/client';
import type { app } from './app.js';

export { app } from './app.js';
export declare const options: ConnectOptions<typeof app>;
