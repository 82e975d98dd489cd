import type { Block, Database } from 'holdfast';
import type { app } from './app.js';
import type { schema } from './schema.js';

export { schema } from './schema.js';
export declare const db: Database<typeof app>;
export declare const b: Block<typeof schema>;
export declare const jobId: string;
export declare const partId: string;
