// Runs the examples that are named on the command line, and writes what each did to outcomes.json.
// It is bundled into a workspace, where `holdfast` is the build under test.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { syncOf } from 'holdfast/sync';
import { givensOf } from './givens.js';
import { plain } from './plain.js';
import { putToWork, tablesIn } from './put-to-work.js';

export interface Outcome {
  /** The values of the example's expressions. */
  results: unknown[];
  /** What it printed, asked and reported. */
  said: unknown[];
  variables: Record<string, unknown>;
  /** What came of using the things that it defined. */
  used?: unknown;
  thrown: unknown;
  tables?: unknown;
}

const load = (path: string) => import(pathToFileURL(resolve('tests/docs', path)).href);
const bindings: [name: string, set: (value: unknown) => void][] = [];
let outcome: Outcome = { results: [], said: [], variables: {}, thrown: null };
let variables: Record<string, any> = {};

const say = (...values: unknown[]) => void outcome.said.push(plain(values));

function answer(request: unknown) {
  say(request);
  // An editing block asks for events, and a prompt for anything.
  return typeof request === 'string' ? 'yes' : { type: 'save', values: { stock: 7 } };
}

// Warnings are left out: a later release may add some, and those of slow queries depend on the machine.
Object.assign(console, { log: say, table: say });
Object.assign(globalThis, {
  prompt: answer,
  harness: {
    bind: (name: string, set: (value: unknown) => void) => bindings.push([name, set]),
    result: (value: unknown) => outcome.results.push(plain(value)),
    declared: (all: object) => (variables = all),
  },
});

function give(values: Record<string, unknown>) {
  for (const [name, set] of bindings) if (name in values) set(values[name]);
}

/** The app that a page's `db` stands for. */
async function appOf(page: string) {
  await load('given/every-page.js');
  const own = existsSync(`tests/docs/given/${page}.js`) ? await load(`given/${page}.js`) : {};
  if (['blocks', 'hooks'].includes(page)) return (await load('examples/blocks.1.js')).app;
  if (page === 'inheritance') return { schema: (await load('examples/inheritance.1.js')).schema };
  const { app } = await load('given/app.js');
  return own.schema && own.schema !== app.schema ? { schema: own.schema } : app;
}

async function runExample(name: string) {
  const page = name.split('.')[0]!;
  const app = await appOf(page);
  // The compiler has left out the imports that the example does not use.
  const usesBlock = /^import {[^}]*\bb\b/m.test(
    readFileSync(`tests/docs/examples/${name}.js`, 'utf8'),
  );
  const evaluate = async (b?: unknown) => {
    give({ b });
    await load(`examples/${name}.run.js`);
  };
  const givens = await givensOf(page, { ...app, procedures: { ...app.procedures, evaluate } });
  give(givens);
  [outcome, variables] = [{ results: [], said: [], variables: {}, thrown: null }, {}];
  const listening = givens.db.with({ onPrompt: answer, onProgress: say, onMessage: say });
  try {
    await (usesBlock ? listening.call.evaluate() : evaluate());
  } catch (error) {
    outcome.thrown = plain(error);
  }
  // What a schema and an app hold is not promised.
  for (const [key, value] of Object.entries(variables)) {
    if (['schema', 'app'].includes(key)) continue;
    const isText = value instanceof Blob && /csv|json/.test(value.type);
    outcome.variables[key] = plain(isText ? await value.text() : value);
  }
  outcome.used = plain(await putToWork(variables, app.schema));

  const db = variables.db ?? givens.db;
  // An example that has subscribed to something gets a change to hear of.
  if (variables.stop) await db.update('job', givens.jobId, { done: true });
  if (givens.hub) await syncOf(db).now();
  outcome.tables = plain(await tablesIn(db));
  // How often sync tells of a status is not promised.
  if (givens.sync) outcome.said = outcome.said.slice(-1);
  const finished = structuredClone(outcome);
  for (const handle of new Set([db, givens.db, givens.hub, variables.hub])) await handle?.close();
  return finished;
}

const outcomes: Record<string, Outcome> = {};
for (const name of process.argv.slice(2)) {
  outcomes[name] = await runExample(name).catch((cause: unknown) => {
    throw new Error(`The harness failed around the example ${name}.`, { cause });
  });
}
writeFileSync('outcomes.json', JSON.stringify(outcomes, null, 1));
// Examples do not clean up after themselves.
process.exit();
