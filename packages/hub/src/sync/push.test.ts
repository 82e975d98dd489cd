import { describe, expect, test } from 'vitest';
import { HoldfastError } from '../../../engine/src/index.js';
import type { WireCollision, WireResolution } from '../../../sync/src/protocol/messages.js';
import { job, part, photo, type schema, task } from '../../testing/depot.js';
import { openDepot } from '../../testing/open-hub.js';
import { create, remove, set } from '../../testing/wire-device.js';
import type { HubChange } from '../index.js';

const resolving = (
  collisions: readonly WireCollision[] | undefined,
  choice: WireResolution['choice'],
) => ({
  resolutions: collisions!.map((collision) => ({ ...collision, choice })),
});
const retitle = (to: string, from = 'Pump') => set('job', 'j', { title: from }, { title: to });

/** Both devices have the job `j`. */
async function withJob(options?: Parameters<typeof openDepot>[0]) {
  const opened = await openDepot(options);
  await opened.ann.commit([create('job', job('j'))]);
  await opened.bob.pull();
  return opened;
}

describe('exactly once', () => {
  test('a commit reaches another device with its author and description', async () => {
    const { ann, bob } = await openDepot();
    const edits = [create('job', job('j'))];
    const { id } = await ann.send(edits, { description: 'With \0 and \ud800' });
    const [commit] = await bob.pull();
    expect(commit).toMatchObject({ id, seq: 1, user: 'ann', name: 'test', edits });
    expect(commit!.description).toBe('With \0 and \ud800');
    expect(commit!.time).toBeCloseTo(Date.now(), -5);
  });

  test('a repeat gets the first outcome, whatever it says and after the log is pruned', async () => {
    const { hub, scope, ann } = await openDepot();
    const first = ann.transaction([create('job', job('j'))]);
    const outcome = { id: first.id, seq: 1 };
    expect(await ann.push(first, first)).toEqual([outcome, outcome]);
    await hub.prune({ days: 0, scope });
    expect(await ann.push({ id: first.id, edits: 'nonsense' })).toEqual([outcome]);
    expect((await ann.send([])).seq).toBe(2);
  });

  test('a batch ends at a refusal, also at one whose cause has gone since', async () => {
    const { ann, bob } = await openDepot();
    const batch = [
      create('tag', { id: 'a' }),
      create('task', task('t', 'j')),
      create('tag', { id: 'b' }),
    ].map((edit) => ann.transaction([edit]));
    const outcomes = await ann.push(...batch);
    expect(outcomes).toMatchObject([
      { seq: 1 },
      { refusal: { code: 'REFERENCE', field: 'jobId' } },
    ]);
    await bob.commit([create('job', job('j'))]);
    expect(await ann.push(...batch)).toEqual(outcomes);
    expect(await ann.records()).toEqual([job('j'), { id: 'a' }]);
  });

  test('a refused transaction leaves nothing of its earlier edits', async () => {
    const { ann } = await withJob();
    await ann.send([
      retitle('New'),
      create('tag', { id: 'a' }),
      create('part', part('p', 'A', -1)),
    ]);
    expect(await ann.records()).toEqual([job('j')]);
  });

  test('each transaction of a batch sees those before it', async () => {
    const { ann } = await openDepot();
    const edits = [
      create('job', job('j')),
      create('task', task('t', 'j')),
      retitle('New'),
      create('part', part('p', 'A')),
      remove('task', task('t', 'j')),
      remove('job', job('j', 'New')),
      create('part', part('q', 'a')),
    ];
    const outcomes = await ann.push(...edits.map((edit) => ann.transaction([edit])));
    expect(outcomes.map((it) => it.seq ?? it.refusal!.code)).toEqual([1, 2, 3, 4, 5, 6, 'UNIQUE']);
    expect(await ann.records()).toEqual([part('p', 'A')]);
  });

  test('a long batch gets an answer for its beginning', async () => {
    const { ann } = await openDepot({ limits: { transactions: 2 } });
    expect(await ann.push(...[1, 2, 3].map(() => ann.transaction([])))).toHaveLength(2);
  });

  test('a hook that fails leaves no receipt, and tells the device nothing', async () => {
    let failure: Error | undefined = new HoldfastError('NOT_FOUND', 'secret');
    const { ann, errors } = await openDepot({
      authorize: ({ table }) => table === 'tag' || !failure || Promise.reject(failure),
    });
    const transactions = [create('tag', { id: 'a' }), create('job', job('j'))].map((it) =>
      ann.transaction([it]),
    );
    const answer = await ann.post('push', { transactions });
    expect(answer).toMatchObject({ status: 500, error: { code: 'HUB_FAILED' } });
    expect(JSON.stringify(answer)).not.toContain('secret');
    expect(errors).toMatchObject([{ cause: failure }]);
    expect(await ann.records()).toEqual([]);
    failure = undefined;
    expect(await ann.push(...transactions)).toMatchObject([{ seq: 1 }, { seq: 2 }]);
  });
});

describe('pushes that come together', () => {
  test('see each other, and a repeat among them is applied once', async () => {
    const { ann, bob } = await withJob();
    const hers = ann.transaction([retitle('Hers')]);
    const [first, second, again] = await Promise.all([
      ann.push(hers),
      bob.send([retitle('His')]),
      ann.push(hers),
    ]);
    expect([first, again]).toMatchObject([[{ seq: 2 }], [{ seq: 2 }]]);
    expect(second.clashes).toMatchObject([{ theirs: 'Hers', user: 'ann' }]);
  });

  test('do not fail because one of them does', async () => {
    const { ann, bob } = await openDepot({
      authorize: (_, { user }) => user === 'ann' || Promise.reject(new Error('Down')),
    });
    const answers = await Promise.allSettled(
      [ann, bob, ann].map((it, at) => it.send([create('tag', { id: `${at}` })])),
    );
    expect(answers.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
    expect(await ann.records()).toEqual([{ id: '0' }, { id: '2' }]);
  });
});

describe('collisions', () => {
  test('other fields merge, and the log has only what changed', async () => {
    const { ann, bob } = await withJob();
    await ann.commit([retitle('Same')]);
    const both = set('job', 'j', { title: 'Pump', note: null }, { title: 'Same', note: 'Oil' });
    expect(await bob.commit([both])).toEqual([set('job', 'j', { note: null }, { note: 'Oil' })]);
    expect(await ann.commit([both])).toEqual([]);
  });

  test('a field that both set is held, with who set it, until it is resolved', async () => {
    const { ann, bob, device } = await withJob();
    await ann.commit([retitle('Hers')]);
    await device('cat').send([set('job', 'j', { note: null }, { note: 'Later' })]);
    const { refusal, clashes } = await bob.send([retitle('His')]);
    expect(refusal).toMatchObject({ code: 'COLLISION', table: 'job', field: 'title' });
    expect(clashes).toEqual([
      {
        kind: 'field',
        table: 'job',
        key: 'j',
        field: 'title',
        base: 'Pump',
        mine: 'His',
        theirs: 'Hers',
        user: 'ann',
        time: expect.any(Number),
      },
    ]);
    expect(await bob.commit([retitle('His')], resolving(clashes, 'theirs'))).toEqual([]);
    const wrong = await bob.send([retitle('His')], resolving(clashes, { value: 5 }));
    expect(wrong.refusal).toMatchObject({ code: 'VALIDATION', field: 'title' });
    expect(await bob.commit([retitle('His')], resolving(clashes, { value: 'Ours' }))).toEqual([
      retitle('Ours', 'Hers'),
    ]);
    const stale = await bob.send([retitle('His')], resolving(clashes, 'mine'));
    expect(stale.clashes).toMatchObject([{ theirs: 'Ours' }]);
  });

  test('a resolution comes before a policy, and a policy covers subtypes', async () => {
    const { ann, bob } = await withJob({
      policies: {
        job: 'theirs',
        asset: ({ table, field, mine, theirs }, { user }) =>
          field === 'name' ? { value: [table, user, theirs, mine].join() } : undefined,
      },
    });
    const pump = (values: object) =>
      set('pump', 'p', { name: 'A', flow: 1 }, { name: 'A', flow: 1, ...values });
    await ann.commit([create('pump', { $type: 'pump', id: 'p', name: 'A', flow: 1 })]);
    await ann.commit([retitle('Hers'), pump({ name: 'B', flow: 2 })]);
    expect((await bob.send([pump({ flow: 3 })])).clashes).toMatchObject([{ field: 'flow' }]);
    expect(await bob.commit([retitle('His'), pump({ name: 'C' })])).toEqual([
      set('pump', 'p', { name: 'B' }, { name: 'pump,bob,B,C' }),
    ]);
    const collision = {
      kind: 'field',
      table: 'job',
      key: 'j',
      field: 'title',
      theirs: 'Hers',
    } as const;
    expect(await bob.commit([retitle('His')], resolving([collision], 'mine'))).toEqual([
      retitle('His', 'Hers'),
    ]);
  });

  test('a deleted record comes back whole, as long as the log has it', async () => {
    const { hub, scope, ann, bob } = await withJob();
    await ann.commit([
      set('job', 'j', { note: null }, { note: 'Oil' }),
      remove('job', job('j', 'Pump', 'Oil')),
    ]);
    const { clashes } = await bob.send([retitle('His')]);
    expect(clashes).toMatchObject([{ kind: 'deleted', user: 'ann' }]);
    await bob.pull();
    const revived = job('j', 'His', 'Oil');
    expect(await bob.commit([retitle('His')], resolving(clashes, 'mine'))).toEqual([
      create('job', revived),
    ]);

    await ann.commit([remove('job', revived)]);
    await hub.prune({ days: 0, scope });
    expect((await bob.send([retitle('His')], resolving(clashes, 'mine'))).refusal!.code).toBe(
      'NOT_FOUND',
    );
  });

  test('a delete that wins spells out its cascades, children first', async () => {
    const { ann, bob } = await withJob();
    const step = { id: 's', taskId: 't' };
    await ann.commit([
      create('step', step),
      create('task', task('t', 'j')),
      create('visit', { id: 'v', jobId: 'j' }),
    ]);
    const { clashes } = await bob.send([remove('job', job('j'))]);
    expect(clashes!.map(({ kind, key }) => `${kind} ${key}`)).toEqual([
      'referred t',
      'referred v',
      'referred s',
    ]);
    expect(await bob.commit([remove('job', job('j'))], resolving(clashes, 'mine'))).toEqual([
      set('visit', 'v', { jobId: 'j' }, { jobId: null }),
      remove('step', step),
      remove('task', task('t', 'j')),
      remove('job', job('j')),
    ]);
  });

  test('a delete that wins has the record as the hub had it, and still yields to restrict', async () => {
    const { ann, bob } = await withJob({ policies: { job: 'mine', invoice: 'mine' } });
    const invoice = { id: 'i', jobId: 'j', number: 1 };
    await ann.commit([retitle('Hers'), create('invoice', invoice)]);
    expect((await bob.send([remove('job', job('j'))])).refusal).toMatchObject({
      code: 'REFERENCE',
      table: 'invoice',
    });
    expect(await bob.commit([remove('job', job('j')), remove('invoice', invoice)])).toEqual([
      remove('job', job('j', 'Hers')),
      remove('invoice', invoice),
    ]);
  });

  test('a cascade spares a record that a later edit moves away', async () => {
    const { ann } = await withJob();
    await ann.commit([create('job', job('k')), create('task', task('t', 'j'))]);
    const edits = [remove('job', job('j')), set('task', 't', { jobId: 'j' }, { jobId: 'k' })];
    expect(await ann.commit(edits)).toEqual(edits);
  });

  test('a reference to a record that another deleted collides', async () => {
    const { ann, bob } = await withJob();
    await ann.commit([create('visit', { id: 'v', jobId: null }), remove('job', job('j'))]);
    const move = (jobId: string) => bob.send([set('visit', 'v', { jobId: null }, { jobId })]);
    expect((await move('j')).clashes).toMatchObject([{ kind: 'target', user: 'ann' }]);
    expect((await move('never')).refusal!.code).toBe('REFERENCE');
  });

  test('a pair collides only with what another device did after the base', async () => {
    const { ann, bob } = await withJob();
    const pair = (id: string) => ({ id, jobId: 'j', tagId: 'g' });
    await ann.commit([create('tag', { id: 'g' }), create('jobTag', pair('1'))]);
    expect(await bob.commit([create('jobTag', pair('2'))])).toEqual([]);
    await ann.commit([remove('jobTag', pair('1'))]);
    await ann.commit([create('tag', { id: 'h' })]);
    expect((await bob.send([create('jobTag', pair('2'))])).clashes).toMatchObject([
      { kind: 'pair', mine: true, theirs: false, user: 'ann' },
    ]);
    expect(await ann.commit([create('jobTag', pair('3'))], { since: 1 })).toHaveLength(1);
    await bob.pull();
    await ann.commit([create('tag', { id: 'i' })]);
    expect(await bob.commit([remove('jobTag', pair('2'))])).toEqual([remove('jobTag', pair('3'))]);
  });
});

describe('constraints', () => {
  test('checks see the merged row', async () => {
    const { ann, bob } = await openDepot();
    await ann.commit([create('span', { id: 's', low: 0, high: 9 })]);
    await ann.commit([set('span', 's', { low: 0 }, { low: 6 })]);
    const { refusal } = await bob.send([set('span', 's', { high: 9 }, { high: 5 })]);
    expect(refusal).toMatchObject({ code: 'VALIDATION', table: 'span' });
  });

  const pump = (id: string) => create('pump', { $type: 'pump', id, name: 'A', flow: 1 });
  const asset = (id: string) => create('asset', { $type: 'asset', id, name: 'A' });
  const sku = (id: string, text: string) => create('part', part(id, text));
  const rate = (id: string, amount: string | null) => create('rate', { id, amount });
  test.for([
    ['a key', pump('a'), asset('a'), 'UNIQUE'],
    ['ß and SS', sku('a', 'Straße'), sku('b', 'STRASSE'), 'UNIQUE'],
    ['two spellings of é', sku('a', 'e\u0301'), sku('b', 'É'), 'UNIQUE'],
    ['e and é', sku('a', 'e'), sku('b', 'é'), undefined],
    ['1.5 and 1.50', rate('a', '1.5'), rate('b', '1.50'), 'UNIQUE'],
    ['nulls', rate('a', null), rate('b', null), undefined],
    ['two pumps', pump('a'), pump('b'), 'UNIQUE'],
    ['a pump and another asset', pump('a'), asset('b'), undefined],
  ] as const)('unique keys compare %s as the engine does', async ([, first, second, code]) => {
    const { ann, device } = await openDepot();
    await ann.commit([first]);
    expect((await ann.send([second])).refusal?.code).toBe(code);
    expect((await device('cat', `${ann.who.scope}2`).send([first, second])).refusal?.code).toBe(
      code,
    );
  });

  test('unique values can be swapped by way of a third, and not without', async () => {
    const { ann } = await openDepot();
    await ann.commit([sku('a', 'A'), sku('b', 'B')]);
    const move = (id: string, from: string, to: string) =>
      set('part', id, { sku: from }, { sku: to });
    expect((await ann.send([move('a', 'A', 'B'), move('b', 'B', 'A')])).refusal!.code).toBe(
      'UNIQUE',
    );
    const swap = [move('a', 'A', '-'), move('b', 'B', 'A'), move('a', '-', 'B')];
    expect(await ann.commit(swap)).toEqual(swap);
    expect((await ann.send([sku('c', 'b')])).refusal!.code).toBe('UNIQUE');
    await ann.commit([sku('c', '-')]);
  });

  test('a reference to a subtype takes no other type, also by way of a replaced record', async () => {
    const { ann } = await openDepot({ policies: { service: 'mine' } });
    const service = (pumpId: string) => create('service', { id: 's', pumpId });
    expect((await ann.send([asset('a'), service('a')])).refusal!.code).toBe('REFERENCE');
    await ann.commit([service('p'), pump('p')]);
    expect((await ann.send([remove('pump', pump('p').values), asset('p')])).refusal!.code).toBe(
      'REFERENCE',
    );
    await ann.commit([remove('pump', pump('p').values), pump('p')]);
  });

  test('a record can name only a file that its scope has', async () => {
    const { ann, device } = await openDepot();
    await device('eve', `${ann.who.scope}2`).upload('f', 'abc');
    const add = async (size: number) =>
      (await ann.send([create('photo', photo('p', 'f', size))])).refusal;
    expect(await add(3)).toMatchObject({ code: 'NOT_FOUND', table: 'photo', field: 'image' });
    await ann.upload('f', 'abc');
    expect(await add(4)).toMatchObject({ code: 'NOT_FOUND' });
    expect(await add(3)).toBeUndefined();
    await ann.commit([
      create('photo', photo('q', 'brief', 1)),
      remove('photo', photo('q', 'brief', 1)),
    ]);
  });
});

describe('authorize', () => {
  test('sees decoded values, the whole record and cascades, and not what changes nothing', async () => {
    const seen: HubChange<typeof schema>[] = [];
    const { ann, bob } = await withJob({
      policies: { task: 'mine' },
      authorize: (change, { user }) => (
        seen.push(change),
        user === 'ann' || change.table !== 'task'
      ),
    });
    await ann.commit([create('task', task('t', 'j'))]);
    seen.length = 0;
    await ann.commit([retitle('Pump'), set('task', 't', { done: 0 }, { done: 1 })]);
    expect(seen).toEqual([
      {
        op: 'set',
        table: 'task',
        id: 't',
        old: { done: false },
        new: { done: true },
        record: { id: 't', jobId: 'j', done: false },
      },
    ]);
    expect((await bob.send([remove('job', job('j'))])).refusal).toMatchObject({
      code: 'FORBIDDEN',
      table: 'task',
    });
  });

  test('refuses by any answer but true, or with a message of its own', async () => {
    const { ann } = await openDepot({
      authorize({ table }) {
        if (table === 'tag') throw new HoldfastError('FORBIDDEN', 'Ask the office.');
        return undefined as never;
      },
    });
    expect((await ann.send([create('job', job('j'))])).refusal!.code).toBe('FORBIDDEN');
    expect((await ann.send([create('tag', { id: 'a' })])).refusal!.message).toBe('Ask the office.');
  });
});
