import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../../config/src/index.js';
import type { WireEdit } from '../../../sync/src/protocol/messages.js';
import { job, part, photo, schema, task } from '../../testing/depot.js';
import { authenticate } from '../../testing/header-identity.js';
import { openDepot } from '../../testing/open-hub.js';
import { create, remove, set, WireDevice } from '../../testing/wire-device.js';
import { configureHub, createHub, nodeListener } from '../index.js';

const failure = (status: number, code: string, message = /./) => ({
  status,
  error: { code, message: expect.stringMatching(message) },
});
const read = async (response: Response) => ({
  status: response.status,
  ...(await response.json()),
});

test.for([
  [{ authenticate: undefined }, /authenticate must be a function/],
  [{ authorise: () => true }, /no option "authorise"/],
  [{ policies: { jobs: 'mine' } }, /no option "jobs"/],
  [{ policies: { job: 'ours' } }, /policy of job/],
  [{ limits: { pageItems: 0 } }, /pageItems must be/],
  [{ migrations: { 2: {} } }, /key of a migration/],
  [{ migrations: null }, /migrations must be an object/],
  [{ origins: ['*'] }, /origins must be/],
  [{ database: 'postgress://user:secret@host/db' }, /^database must be(?!.*secret)/],
  [{ database: '' }, /^database must be/],
] as const)('no hub is made with %j', async ([options, message]) => {
  const made = createHub({ schema, authenticate, database: 'memory://', ...(options as object) });
  await expect(made).rejects.toMatchObject({
    code: 'MISUSE',
    message: expect.stringMatching(message),
  });
});

test('a server file sets options, and leaves the others', async () => {
  const content = `<node type="server"><holdfast>
    <hub database="data" origins="https://a.test, https://b.test"/>
    <hub databaseSchema="field" connections="4" lockTimeout="700"/>
    <limits pageItems="5" pageBytes="6" requestBytes="7" transactions="8"/>
  </holdfast></node>`;
  const config = await loadConfig({ type: 'server', file: { name: 'hub.xml', content } });
  expect(configureHub({ schema, authenticate, limits: { fileBytes: 9 } }, config)).toMatchObject({
    database: 'data',
    origins: ['https://a.test', 'https://b.test'],
    databaseSchema: 'field',
    connections: 4,
    lockTimeout: 700,
    limits: { fileBytes: 9, pageItems: 5, pageBytes: 6, requestBytes: 7, transactions: 8 },
  });
});

test('every route needs a known caller, whose scope must be storable', async () => {
  const { ann, device } = await openDepot();
  const nobody = device('');
  for (const path of ['push', 'pull', 'snapshot']) {
    expect(await nobody.post(path, {})).toEqual(failure(401, 'UNAUTHENTICATED'));
  }
  expect((await nobody.upload('f', 'a')).status).toBe(401);
  expect((await nobody.request('files/f')).status).toBe(401);
  expect((await ann.request('push')).status).toBe(404);

  const odd = await openDepot({ authenticate: () => ({ user: 'a', scope: '\ud800' }) });
  expect(await odd.ann.post('snapshot', {})).toEqual(failure(500, 'HUB_FAILED'));
  expect(odd.errors).toMatchObject([{ code: 'MISUSE' }]);
});

test('a caller of another version is told which side is older', async () => {
  const { ann } = await openDepot();
  const older = { device: /^This device is older/, hub: /^The hub is older/ };
  for (const name of ['version', 'protocol']) {
    expect(await ann.post('pull', { [name]: 0 })).toEqual(
      failure(409, 'VERSION_CHANGED', older.device),
    );
    expect(await ann.post('push', { [name]: 2 })).toEqual(
      failure(409, 'VERSION_CHANGED', older.hub),
    );
  }
  const transactions = [ann.transaction([create('job', job('j'))])];
  expect(await ann.post('push', { transactions, feed: 'other' })).toEqual(
    failure(409, 'SYNC_MISMATCH'),
  );
  expect(await ann.pull()).toEqual([]);
});

test('a malformed envelope is a bad request, and a malformed edit a refusal', async () => {
  const { ann } = await openDepot();
  const token = (...parts: unknown[]) => Buffer.from(JSON.stringify(parts)).toString('base64url');
  for (const [path, fields] of [
    ['push', { transactions: [] }],
    ['push', { transactions: [{ name: 'no id' }] }],
    ['snapshot', { device: '' }],
    ['pull', { after: { seq: -1 } }],
    ['snapshot', { from: 'nonsense' }],
    ['snapshot', { from: token('scratch', 'a') }],
    ['snapshot', { from: token('shift', '["soon",1]') }],
  ] as const) {
    expect(await ann.post(path, fields)).toEqual(failure(400, 'VALIDATION'));
  }
  for (const body of ['{', '[]', new Uint8Array([0x22, 0xff, 0x22])]) {
    expect((await ann.request('pull', { method: 'POST', body })).status).toBe(400);
  }
  expect((await ann.send([create('job', { id: 'j' })])).refusal!.field).toBe('title');
  expect((await ann.send([create('jobs', job('j'))])).refusal!.code).toBe('UNKNOWN_TABLE');
});

test('only listed origins may read answers, and no form can post', async () => {
  const { hub, ann } = await openDepot({ origins: ['https://app.test'] });
  const preflight = async (origin: string) => {
    const headers = { origin, 'access-control-request-headers': 'authorization' };
    const response = await hub.fetch(
      new Request('http://hub.test/push', { method: 'OPTIONS', headers }),
    );
    return ['origin', 'headers'].map((it) => response.headers.get(`access-control-allow-${it}`));
  };
  expect(await preflight('https://app.test')).toEqual(['https://app.test', 'authorization']);
  expect(await preflight('https://other.test')).toEqual([null, null]);
  const headers = { origin: 'https://app.test', 'content-type': 'text/plain; application/json' };
  const response = await ann.request('snapshot', { method: 'POST', headers, body: '{}' });
  expect(response.status).toBe(415);
  expect(response.headers.get('access-control-allow-origin')).toBe('https://app.test');
});

test('a body without end is cut off at the limit', async () => {
  const { ann } = await openDepot({ limits: { requestBytes: 1000 } });
  const body = new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(100)) });
  const response = await ann.request('push', {
    method: 'POST',
    body,
    duplex: 'half',
  } as RequestInit);
  expect(await read(response)).toEqual(failure(413, 'LIMIT_EXCEEDED'));
});

test('over HTTP, a file comes back as it went, is never replaced, and has a limit', async () => {
  const size = 4 * 1024 * 1024 + 1;
  const { hub, ann } = await openDepot({ limits: { fileBytes: size } });
  const server = createServer(nodeListener(hub)).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const base = `http://127.0.0.1:${(server.address() as AddressInfo).port}/files/`;
  const device = new WireDevice({ fetch }, ann.who, 1, base);

  const content = new Uint8Array(size).map((_, at) => at % 251);
  for (const body of [content, 'other']) expect((await device.upload('f', body)).status).toBe(204);
  const response = await device.request('files/f');
  expect(content.length).toBe(Number(response.headers.get('content-length')));
  expect(Buffer.from(await response.arrayBuffer()).equals(content)).toBe(true);
  expect(Object.fromEntries(response.headers)).toMatchObject({
    'content-type': 'application/octet-stream',
    'x-content-type-options': 'nosniff',
    'cache-control': 'no-store',
  });
  await device.upload('empty', '');
  expect(await device.request('files/empty').then((it) => it.text())).toBe('');

  const streamed = { method: 'PUT', body: new Blob([content, content]).stream(), duplex: 'half' };
  expect(await read(await device.request('files/g', streamed))).toEqual(
    failure(413, 'LIMIT_EXCEEDED'),
  );
  expect((await device.upload('g', new Blob([content, 'a']))).status).toBe(413);
  expect(await read(await device.request('files/g'))).toEqual(failure(404, 'NOT_FOUND'));
  expect((await device.upload('a%00', 'a')).status).toBe(400);
  expect(await device.commit([create('photo', photo('p', 'f', size))])).toHaveLength(1);
});

const ids = fc.constantFrom('a', 'b');
const records = fc.oneof(
  fc.tuple(ids, ids).map(([id, title]) => ['job', job(id, title)]),
  fc.tuple(ids, ids).map(([id, jobId]) => ['task', task(id, jobId)]),
  fc.tuple(ids, ids).map(([id, sku]) => ['part', part(id, sku)]),
  fc.tuple(fc.constant('visit'), fc.record({ id: ids, jobId: fc.option(ids) })),
  fc.tuple(fc.constant('tag'), fc.record({ id: ids })),
  fc.tuple(fc.constant('jobTag'), fc.record({ id: ids, jobId: ids, tagId: ids })),
  fc.tuple(fc.constant('asset'), fc.record({ $type: fc.constant('asset'), id: ids, name: ids })),
  fc.tuple(
    fc.constant('pump'),
    fc.record({ $type: fc.constant('pump'), id: ids, name: ids, flow: fc.nat(1) }),
  ),
  fc.tuple(fc.constant('service'), fc.record({ id: ids, pumpId: ids })),
) as fc.Arbitrary<[string, Record<string, any>]>;
const edits = fc.tuple(fc.nat(3), records, ids).map(([op, [table, record], old]) => {
  const { id, $type: _, ...values } = record;
  const base = Object.entries(values).map(([name, it]) => [
    name,
    typeof it === 'string' ? old : it,
  ]);
  if (op === 0) return set(table, id, Object.fromEntries(base), values);
  return op === 1 ? remove(table, record) : create(table, record);
});
const junk = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom(
    undefined,
    '\0',
    '\ud800',
    '__proto__',
    'constructor',
    'x'.repeat(9000),
    2 ** 53,
    -1,
    0.5,
  ),
  fc.constantFrom(
    { bigint: '9'.repeat(19) },
    { bytes: 'AA==' },
    { zero: -1 },
    { value: {} },
    { toString: 1 },
  ),
);

/** A copy in which the part at one of its places, counted depth first, is replaced. */
function damaged(body: object, place: number, replacement: unknown): object {
  const copy = JSON.parse(JSON.stringify(body));
  const placesIn = (it: any): [any, string][] =>
    it && typeof it === 'object'
      ? Object.keys(it).flatMap((name): [any, string][] => [[it, name], ...placesIn(it[name])])
      : [];
  const places = placesIn(copy);
  const [holder, name] = places[place % places.length]!;
  holder[name] = replacement;
  return copy;
}

/** Replays a log without merging, and checks that each edit finds the record as its base says. */
function replay(log: readonly WireEdit[]) {
  const rows = new Map<string, object>();
  for (const { op, table, key, base, values } of log) {
    const identity = `${table === 'pump' ? 'asset' : table} ${key}`;
    const row = rows.get(identity);
    expect(row).toEqual(op === 'set' ? { ...row, ...base } : op === 'delete' ? base : undefined);
    if (op === 'delete') rows.delete(identity);
    else rows.set(identity, { ...row, ...values });
  }
  return rows;
}

test('no request, however wrong or damaged, fails the hub or makes its log differ from its tables', async () => {
  const seed = Number(process.env.SEED ?? 1);
  const choices = fc.infiniteStream(fc.constantFrom('mine', 'mine', 'theirs', undefined));
  const [verdicts] = fc.sample(choices, { seed, numRuns: 1 });
  const policies = Object.fromEntries(
    Object.keys(schema.tables).map((it) => [it, () => verdicts!.next().value]),
  );
  const { ann, bob, errors } = await openDepot({ policies });
  const steps = fc.record({
    batch: fc.array(fc.array(edits, { minLength: 1, maxLength: 3 }), {
      minLength: 1,
      maxLength: 2,
    }),
    path: fc.constantFrom('push', 'push', 'push', 'push', 'pull', 'snapshot'),
    damage: fc.option(fc.tuple(fc.nat(), junk), { freq: 2 }),
  });
  const resolutions = [
    { kind: 'field', table: 'job', key: 'a', field: 'title', theirs: 'a', choice: { value: 'c' } },
  ] as const;
  const seen = new Set<unknown>();
  for (const [at, { batch, path, damage }] of fc.sample(steps, { seed, numRuns: 700 }).entries()) {
    const device = at % 2 ? ann : bob;
    const transactions = batch.map((it) => device.transaction(it, { resolutions }));
    const fields =
      path === 'push' ? { transactions } : { after: { seq: 1, id: 'a' }, from: 'WyJqb2IiLCJhIl0' };
    const whole = { protocol: 1, version: 1, device: device.device, ...fields };
    const answer = await device.post(path, damage ? damaged(whole, ...damage) : whole);
    expect(errors).toEqual([]);
    seen.add(answer.outcomes?.at(-1).refusal?.code ?? answer.status);
  }
  expect([...seen]).toEqual(
    expect.arrayContaining([200, 400, 'VALIDATION', 'UNIQUE', 'REFERENCE', 'COLLISION']),
  );

  const rows = replay((await ann.pull()).flatMap((it) => it.edits));
  expect(replay((await bob.pages()).flat())).toEqual(rows);
  for (const row of rows.values()) {
    for (const [field, table] of Object.entries({ jobId: 'job', tagId: 'tag', pumpId: 'asset' })) {
      const target = (row as Record<string, unknown>)[field] as string | null;
      if (target) expect(rows.has(`${table} ${target}`)).toBe(true);
    }
  }
});
