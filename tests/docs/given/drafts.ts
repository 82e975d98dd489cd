import type { Draft } from 'holdfast';
import type { schema } from './schema.js';

export declare const draft: Draft<typeof schema, 'job'>;
