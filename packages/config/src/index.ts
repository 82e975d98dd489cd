export type { Config } from './config.js';
export { configure } from './configure.js';
export type { ConfigFile } from './file-text.js';
export { type ConfigSources, decryptConfig, encryptConfig, loadConfig } from './load-config.js';
