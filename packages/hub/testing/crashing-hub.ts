// For `startHubProcess`: a hub that is killed inside a transaction, while it has the scope's lock.
import * as app from './simulation-app.js';

export { policies, schema } from './simulation-app.js';

let changesLeft = 40;

export const authorize: typeof app.authorize = (change) => {
  if (--changesLeft === 0) process.kill(process.pid, 'SIGKILL');
  return app.authorize(change);
};
