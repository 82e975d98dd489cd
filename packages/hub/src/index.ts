export type { Hub, HubTransaction } from './api/hub.js';
export type { HubChange, HubMigration, HubOptions, Identity, Policies } from './api/options.js';
export { configureHub } from './configure-hub.js';
export { createHub } from './create-hub.js';
export { nodeListener } from './http/node-listener.js';
