import { expect, test } from 'vitest';
import { defineApp, defineSchema, t, table } from '../../engine/src/index.js';
import { failureOf, openForTest } from '../../engine/testing/open-for-test.js';
import { syncWith } from '../../sync/src/index.js';
import { configure, loadConfig } from './index.js';

const report = () => {};
const app = defineApp({
  schema: defineSchema({ version: 1, tables: { job: table({ title: t.text() }) } }),
  lease: 7,
  slowQueries: { error: 900, report },
});
const load = (groups: string) =>
  loadConfig({
    type: 'client',
    file: {
      name: 'site.xml',
      content: `<node type="client"><mine><any thing="goes"/></mine><Holdfast>\n${groups}</Holdfast></node>`,
    },
  });

test('a client file sets every option of the runtime', async () => {
  const config = await load(`
    <runtime LOCKTIMEOUT="5000" lease="Infinity" maxRetries="0" errorDefault="Classic" busyTimeout="60000" storeTimeout="20000"/>
    <runtime statistics="yes" traceTransactions="off"/>
    <slowQueries warning="50" error="500"/>
    <history transactions="100" days="30" bytes="1000000"/>`);
  expect(configure(app, config)).toEqual({
    ...app,
    lockTimeout: 5000,
    lease: Infinity,
    busyTimeout: 60_000,
    storeTimeout: 20_000,
    maxRetries: 0,
    errorDefault: 'classic',
    statistics: true,
    traceTransactions: false,
    slowQueries: { warning: 50, error: 500, report },
    history: { transactions: 100, days: 30, bytes: 1_000_000 },
  });
});

test('a client file sets every option of sync', async () => {
  const sync = syncWith({ url: '/old', fetch });
  const config = await load('<sync url="/hub" interval="5000" timeout="800"/>');
  expect(configure({ ...app, sync }, config).sync).toEqual({
    ...sync,
    url: '/hub',
    interval: 5000,
    timeout: 800,
  });
});

test('a setting of sync is refused with its place if the app has no sync', async () => {
  const config = await load('<sync url="/hub"/>');
  expect(await failureOf(() => configure(app, config))).toMatchObject({
    code: 'INVALID_CONFIG',
    key: 'holdfast:sync:url',
    message: expect.stringMatching(/^site.xml, line 2: .*syncWith/),
  });
});

test('options that the file leaves out stay, and the app given is not changed', async () => {
  const configured = configure(app, await load('<slowQueries warning="50"/>'));
  expect(configured).toEqual({ ...app, slowQueries: { warning: 50, error: 900, report } });
  expect(app.slowQueries).toEqual({ error: 900, report });
});

test('the engine runs with the options', async () => {
  const config = await load('<runtime traceTransactions="true" lockTimeout="1"/>');
  const { db } = await openForTest(configure(app, config));
  await (await db.begin()).lockTable('job', 'exclusive');
  expect((await failureOf(db.create('job', { title: 'Pump' }))).code).toBe('LOCK_TIMEOUT');
});

test.each([
  ['<runtime lockTimeot="1"/>', 'runtime:lockTimeot'],
  ['<runtim lease="1"/>', 'runtim:lease'],
  ['<runtime lease="-1"/>', 'runtime:lease'],
  ['<runtime lease="30.000"/>', 'runtime:lease'],
  ['<runtime errorDefault="retry"/>', 'runtime:errorDefault'],
  ['<runtime statistics="2"/>', 'runtime:statistics'],
])('%s is refused with its place', async (group, key) => {
  const config = await load(group);
  const error = await failureOf(() => configure(app, config));
  expect(error).toMatchObject({ code: 'INVALID_CONFIG', file: 'site.xml', line: 2 });
  expect(error.key!.toLowerCase()).toBe(`holdfast:${key.toLowerCase()}`);
});

test("a server's settings, or a promise of settings, do not configure an app", async () => {
  const loading = loadConfig({ type: 'server' });
  expect((await failureOf(() => configure(app, loading as never))).code).toBe('MISUSE');
  const server = await loading;
  expect((await failureOf(() => configure(app, server))).code).toBe('INVALID_CONFIG');
});
