import { readFile } from 'node:fs/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { defineSchema, type Schema, t, table } from '../../../engine/src/index.js';
import { job, part, photo, schema } from '../../testing/depot.js';
import { startHubProcess } from '../../testing/hub-process.js';
import { openDepot, openHub } from '../../testing/open-hub.js';
import { freshDatabase, query, serverUrl, type TestDatabase } from '../../testing/test-database.js';
import { create, set, WireDevice } from '../../testing/wire-device.js';
import type { Hub } from '../index.js';

/** Takes a scope's lock, and gives the function that lets it go. */
function block(hub: Pick<Hub, 'transaction'>, scope: string): Promise<() => Promise<unknown>> {
  return new Promise((held) => {
    const done: Promise<unknown> = hub
      .transaction(
        { scope, user: 'office' },
        () => new Promise<void>((end) => held(() => (end(), done))),
      )
      .catch((error: unknown) => error);
  });
}

/** Waits until so many connections that have touched this database's tables wait for a lock. */
const waiting = (db: TestDatabase, count: number) =>
  vi.waitFor(async () => {
    const text = `SELECT pid FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND strpos(query, current_schema) > 0`;
    const found = await query<{ pid: number }>(db, text);
    expect(found).toHaveLength(count);
    return found;
  }, 20_000);

describe.runIf(serverUrl)('on a server', () => {
  test('hubs that start together and get the same pushes apply each once, and number without gaps', async () => {
    const db = await freshDatabase();
    const hubs = await Promise.all([1, 2, 3].map(() => openHub({ schema }, db)));
    const devices = hubs.map(({ device }) => device('ann', 'one'));
    const rivals = Array.from({ length: 60 }, (_, at) =>
      devices[0]!.transaction([create('part', part(`${at}`, `sku${at % 30}`))]),
    );
    const outcomes = await Promise.all(
      devices.map((device, at) =>
        Promise.all(
          (at % 2 ? rivals.toReversed() : rivals).map(async (it) => (await device.push(it))[0]!),
        ),
      ),
    );
    expect(outcomes[1]!.toReversed()).toEqual(outcomes[0]);
    expect(outcomes[2]).toEqual(outcomes[0]);
    expect(outcomes[0]!.filter(({ refusal }) => refusal?.code === 'UNIQUE')).toHaveLength(30);
    const log = await devices[1]!.pull();
    expect(log.map(({ seq }) => seq)).toEqual(Array.from({ length: 30 }, (_, at) => at + 1));
  });

  test('a blocked scope stops neither its readers nor another scope, however many wait for it', async () => {
    const { hub, db, scope } = await openDepot();
    const { hub: small, device } = await openDepot({ connections: 2 });
    const ann = device('ann', scope);
    const release = await block(hub, scope);
    const stuck = Array.from({ length: 20 }, () => ann.send([]));
    const writers = [1, 2, 3].map(() => small.transaction(ann.who, (tx) => tx.list('job')));
    await waiting(db, 1);
    await device('eve').commit([create('job', job('j'))]);
    expect([await ann.pull(), await ann.records()]).toEqual([[], []]);
    await release();
    expect(new Set((await Promise.all(stuck)).map(({ seq }) => seq)).size).toBe(20);
    await Promise.all(writers);
  });

  test('a page has exactly the commits up to its head while others write', async () => {
    const { ann, bob } = await openDepot();
    await ann.commit([create('job', job('j', '1')), create('part', part('p', 'A', 1))]);
    let writing = true;
    const writer = (async () => {
      for (let seq = 2; writing; seq++) {
        await ann.send([
          set('job', 'j', { title: `${seq - 1}` }, { title: `${seq}` }),
          set('part', 'p', { stock: seq - 1 }, { stock: seq }),
        ]);
      }
    })();
    try {
      while (bob.cursor.seq < 100) {
        const records = await bob.records();
        expect(records).toEqual([job('j', `${bob.cursor.seq}`), part('p', 'A', bob.cursor.seq)]);
      }
    } finally {
      writing = false;
      await writer;
    }
  });

  test('a push whose connection is cut, or whose hub is killed, leaves no receipt and no lock', async () => {
    const { hub, db, scope, ann, errors } = await openDepot();
    const other = await startHubProcess(new URL('../../testing/depot.ts', import.meta.url), db);
    onTestFinished(() => other.kill());
    const transaction = ann.transaction([create('job', job('j'))]);
    const release = await block((await openDepot()).hub, scope);

    const cut = expect(ann.push(transaction)).rejects.toThrow(/^500/);
    await query(db, 'SELECT pg_terminate_backend($1)', [(await waiting(db, 1))[0]!.pid]);
    await cut;
    expect(errors).not.toEqual([]);
    const lost = expect(
      new WireDevice({ fetch }, ann.who, 1, other.url).push(transaction),
    ).rejects.toThrow();
    await waiting(db, 1);
    await other.kill();
    await lost;
    await release();
    expect(await hub.transaction(ann.who, (tx) => tx.list('job'))).toEqual([]);
    expect(await ann.push(transaction)).toMatchObject([{ seq: 1 }]);
  });

  test('a hub that hangs loses its lock', async () => {
    const { hub, scope } = await openDepot({ lockTimeout: 200 });
    // The hub with the long timeout creates the scope, because on a busy machine the other could
    // time out doing so.
    const ann = (await openDepot()).device('ann', scope);
    await ann.pull();
    const release = await block(hub, scope);
    expect((await ann.send([])).seq).toBe(1);
    expect(await release()).toBeInstanceOf(Error);
  });

  test('requests that an upgrade makes wait are refused after it', async () => {
    const version = (version: number, tag: Schema['tables'][string]) =>
      defineSchema({ version, tables: { tag } });
    const { hub, db, scope, ann } = await openHub({ schema: version(1, table({})) });
    const release = await block(hub, `${scope}2`);
    const upgrading = openHub({ schema: version(2, table({ name: t.text().nullable() })) }, db);
    await waiting(db, 1);
    const transactions = [ann.transaction([create('tag', { id: 'a' })])];
    const late = [ann.post('push', { transactions }), ann.post('snapshot', {})];
    await waiting(db, 3);
    await release();
    expect(await Promise.all(late)).toMatchObject([{ status: 409 }, { status: 409 }]);
    expect(await (await upgrading).device('ann', scope).records()).toEqual([]);
  });

  test('the tables can be partitioned as the manual says, and upgraded after that', async () => {
    const { db, ann, device } = await openHub({ schema });
    await ann.commit([create('part', part('p', 'A'))]);
    const manual = await readFile('docs/hub.md', 'utf8');
    await query(db, /^DO \$\$[^]*?^END \$\$/m.exec(manual)![0]);
    expect(await query(db, `SELECT FROM pg_partition_tree('holdfast_commits')`)).toHaveLength(9);
    for (const each of [ann, device('bob', 'b'), device('cat', 'c')]) {
      await each.upload('f', 'abc');
      await each.commit([create('photo', photo('p', 'f', 3)), create('part', part('q', 'B'))]);
      expect((await each.send([create('part', part('r', 'b'))])).refusal!.code).toBe('UNIQUE');
    }
    const tables = {
      ...schema.tables,
      photo: table({ image: t.file(), seen: t.boolean().default(true) }),
    };
    const next = await openHub({ schema: defineSchema({ ...schema, version: 2, tables }) }, db);
    expect(await next.hub.prune({ days: 0, fileDays: 0 })).toEqual({ commits: 7, files: 0 });
    expect(await next.device('ann', ann.who.scope).records()).toEqual([
      part('p', 'A'),
      part('q', 'B'),
      { ...photo('p', 'f', 3), seen: 1 },
    ]);
  });
});
