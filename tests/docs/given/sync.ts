import type { HeldTransaction, Sync } from 'holdfast/sync';
import type { schema } from './schema.js';

export declare const sync: Sync<typeof schema>;
export declare const token: string;
export declare const id: HeldTransaction['id'];
export declare const collisions: HeldTransaction['collisions'];
