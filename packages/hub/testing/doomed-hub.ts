// For `startHubProcess`: a hub that is killed inside a transaction, while it has the scope's lock.
import * as fleet from './fleet-app.js';

export { policies, schema } from './fleet-app.js';

let changesLeft = 40;

export const authorize: typeof fleet.authorize = (change) => {
  if (--changesLeft === 0) process.kill(process.pid, 'SIGKILL');
  return fleet.authorize(change);
};
