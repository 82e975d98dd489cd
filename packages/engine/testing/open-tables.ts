import {
  type AppOptions,
  type Block,
  defineApp,
  type Schema,
  type Triggers,
} from '../src/index.js';
import { openForTest } from './open-for-test.js';

/** Opens a schema with one procedure, `inBlock`, that runs whatever body the test gives it. */
export async function openTables<S extends Schema>(
  schema: S,
  options: AppOptions & { triggers?: Triggers<NoInfer<S>> } = {},
) {
  const bodies: ((b: Block<S>) => unknown)[] = [];
  const procedures = { run: (b: Block<S>, at: number) => bodies[at]!(b) };
  const opened = await openForTest(defineApp({ ...options, schema, procedures }));
  const inBlock = <Result>(body: (b: Block<S>) => Result) =>
    opened.db.call.run(bodies.push(body) - 1) as Promise<Awaited<Result>>;
  return { ...opened, inBlock };
}
