// All that opens an engine has to be in one bundle. sql.js starts only once in a process, so a second
// copy of the engine could not start it.
export { CHECKS_HEAD, checkingReads } from './sync-checks.js';
export { openDevice } from './sync-device.js';
export { OFFLINE_HEAD, workingOffline } from './sync-offline.js';
