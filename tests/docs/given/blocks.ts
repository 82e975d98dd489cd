import type { Block, Database } from 'holdfast';
import type { app, schema } from '../examples/blocks.1.js';

export { schema } from '../examples/blocks.1.js';
export declare const db: Database<typeof app>;
export declare const b: Block<typeof schema>;
