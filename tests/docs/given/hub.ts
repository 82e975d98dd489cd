import type { Hub } from 'holdfast/hub';
import type { schema } from './schema.js';

export declare const hub: Hub<typeof schema>;
