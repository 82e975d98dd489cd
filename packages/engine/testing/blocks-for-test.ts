import {
  type AppOptions,
  type Block,
  type BlockOptions,
  type CallOptions,
  defineApp,
  type Message,
  procedure,
  type Triggers,
} from '../src/index.js';
import { schema } from './field-app.js';
import { openForTest } from './open-for-test.js';

export type Handle = Block<typeof schema>;

interface Setup extends AppOptions {
  /** The options of the procedure that each body is run as. */
  readonly root?: BlockOptions<Handle>;
  readonly triggers?: Triggers<typeof schema>;
}

/** Opens a database with the parts A, B and C, on which a test runs any body as a procedure. */
export async function blocksForTest({ root = {}, ...options }: Setup = {}) {
  const bodies: ((b: Handle) => unknown)[] = [];
  const main = procedure(root, (b: Handle, index: number) => bodies[index]!(b));
  const opened = await openForTest(defineApp({ schema, procedures: { main }, ...options }));
  const { db } = opened;
  await db.createMany('part', [{ sku: 'A' }, { sku: 'B' }, { sku: 'C' }]);
  const messages: Message[] = [];
  return {
    ...opened,
    messages,
    /** For the test's own notes of what ran. */
    log: [] as unknown[],
    run: (body: (b: Handle) => unknown, call: CallOptions = {}) =>
      db
        .with({ onMessage: (message) => messages.push(message), ...call })
        .call.main(bodies.push(body) - 1),
    /** The titles of the committed jobs. */
    jobs: async () =>
      (await db.list('job', { orderBy: { title: 'asc' } })).map(({ title }) => title).join(' '),
  };
}

export const add = (b: Handle, title: string) => b.create('job', { title });

export function fail(message = 'failed'): never {
  throw new Error(message);
}

export const forEver = () => new Promise<never>(() => {});
