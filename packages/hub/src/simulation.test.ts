import { expect, onTestFinished, test, vi } from 'vitest';
import { startHubProcess } from '../testing/hub-process.js';
import { openHub } from '../testing/open-hub.js';
import { authorize, policies, schema } from '../testing/simulation-app.js';
import { Simulation } from '../testing/simulation.js';
import { serverUrl } from '../testing/test-database.js';

const { SEED = '1', RUNS = '3', STEPS = '250' } = process.env;
const seeds = Array.from({ length: Number(RUNS) }, (_, run) => Number(SEED) + run);
/** Pages are small, so that work and failures happen between them. */
const limits = { pageItems: 12, transactions: 4 };

const MUST_HAPPEN = [
  ['lost request', 'lost answer', 'repeated request', 'late request', 'restart', 'snapshot page'],
  ['QUOTA_EXCEEDED', 'LOCKED', 'UNIQUE', 'FORBIDDEN', 'COLLISION', 'dependant'],
  ['field', 'deleted', 'target', 'pair', 'changed', 'referred'],
].flat();

async function simulate(simulation: Simulation) {
  const warned = vi.spyOn(console, 'warn');
  onTestFinished(() => simulation.close());
  for (const user of ['ann', 'bob', 'cy', 'di', 'ed']) await simulation.add(user);
  for (let step = 0; step < Number(STEPS); step++) await simulation.step();
  await simulation.syncAndVerify();
  await simulation.decideAll();
  await simulation.add('newcomer');
  await simulation.syncAndVerify();
  // A device that repaired itself from a snapshot would also end equal to the hub, but it logs a
  // warning.
  expect(warned).not.toHaveBeenCalled();
  return [...simulation.counts.keys()];
}

test(
  'five devices on a bad network end equal to the hub, each transaction applied once or held',
  { timeout: 60_000 * seeds.length },
  async () => {
    const { hub, errors } = await openHub({ schema, policies, authorize, limits });
    const happened: string[] = [];
    for (const seed of seeds) {
      const run = simulate(new Simulation(seed, hub, hub.fetch));
      happened.push(...(await run.catch((cause) => Promise.reject(withSeed(seed, cause)))));
    }
    expect(errors).toEqual([]);
    expect(MUST_HAPPEN.filter((it) => !happened.includes(it))).toEqual([]);
  },
);

test.runIf(serverUrl)(
  'the same holds with two hub processes, of which one is killed in the middle of a push',
  { timeout: 120_000 },
  async () => {
    const { hub, db } = await openHub({ schema, policies, authorize, limits });
    const hubs = await Promise.all(
      ['../testing/crashing-hub.ts', '../testing/simulation-app.ts'].map((app) =>
        startHubProcess(new URL(app, import.meta.url), { ...db, limits }),
      ),
    );
    for (const { kill } of hubs) onTestFinished(kill);

    // Like a load balancer, this alternates between the hubs until one fails.
    let requests = 0;
    const send = async (request: Request): Promise<Response> => {
      const { url, method, headers } = request;
      const target = hubs[requests++ % hubs.length]!;
      const body = method === 'GET' ? undefined : await request.arrayBuffer();
      const address = url.replace('http://hub.test/', target.url);
      return fetch(address, { method, headers, body }).catch((thrown) => {
        if (hubs.includes(target)) hubs.splice(hubs.indexOf(target), 1);
        throw thrown;
      });
    };
    await simulate(new Simulation(Number(SEED), hub, send));
    expect(hubs).toHaveLength(1);
  },
);

function withSeed(seed: number, error: Error): Error {
  error.message = `With SEED=${seed} RUNS=1: ${error.message}`;
  return error;
}
