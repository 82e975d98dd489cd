import type { App, Database } from 'holdfast';
import type { schema } from '../examples/inheritance.1.js';

export declare const db: Database<App<typeof schema>>;
