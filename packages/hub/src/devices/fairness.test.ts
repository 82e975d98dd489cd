import { expect, test } from 'vitest';
import { defineApp } from '../../../engine/src/index.js';
import { gate } from '../../../engine/testing/open-for-test.js';
import { schema, twoVans } from '../../testing/stock-app.js';

function counting() {
  const runs = new Map<string, number>();
  const app = defineApp({
    schema,
    procedures: {
      async take(b, who: string) {
        runs.set(who, (runs.get(who) ?? 0) + 1);
        if (who === 'counter') await b.count('job');
        const { stock } = await b.get('part', 'seal');
        await b.update('part', 'seal', { stock: stock - 1 });
      },
    },
  });
  return { app, runs };
}

test('100 devices that all book against one record get through, each in a few runs', async () => {
  const { app, runs } = counting();
  const { open, stockAtHub } = await twoVans(app, { stock: 1000 });
  const devices = [];
  for (let at = 0; at < 100; at++) {
    const device = await open(`user ${at}`);
    await device.sync.now();
    await device.db.call.take(`user ${at}`);
    devices.push(device);
  }
  await Promise.all(devices.map(({ sync }) => sync.now()));
  expect(await stockAtHub()).toBe(900);
  expect(Math.max(...runs.values())).toBeLessThanOrEqual(5);
}, 120_000);

test.each(['serializable', 'merge'] as const)(
  'a slow device gets through, although a %s device writes between its pull and its push',
  async (isolation) => {
    const { app, runs } = counting();
    const { bob: slow, open, stockAtHub } = await twoVans(app, { stock: 100 });
    const fast = await open('fast', { isolation });
    await fast.sync.now();
    await slow.db.call.take('slow');

    // Before each push of the slow device, the fast one gets a booking through or is made to wait.
    let round: Promise<void> = Promise.resolve();
    let bookings = 0;
    slow.network.send = async (request) => {
      if (request.url.endsWith('push')) {
        await fast.db.update(
          'part',
          'seal',
          isolation === 'merge' ? { stock: 50 - bookings } : { stock: { increment: -1 } },
        );
        bookings += 1;
        const waiting = gate();
        const timer = setTimeout(waiting.open, 300);
        round = fast.sync.now();
        await Promise.race([round, waiting.opened]);
        clearTimeout(timer);
      }
      return slow.network.deliver(request);
    };
    await slow.sync.now();
    await round;
    expect(await slow.status()).toMatchObject({ unsent: 0, held: 0 });
    expect(runs.get('slow')).toBeLessThanOrEqual(3);
    if (isolation === 'serializable') expect(await stockAtHub()).toBe(99 - bookings);
  },
);

test('the reservation of a device that has gone holds up no other record, and expires', async () => {
  const { app } = counting();
  const { ann, bob, stockAtHub } = await twoVans(app);
  await bob.db.call.take('bob');
  let pushes = 0;
  bob.network.send = async (request) => {
    if (request.url.endsWith('push')) {
      if (++pushes > 2) throw new TypeError('Failed to fetch');
      await ann.db.call.take('ann');
      await ann.sync.now();
    }
    return bob.network.deliver(request);
  };
  await bob.sync.now().catch(() => {});

  ann.network.routes.length = 0;
  await ann.db.update('job', 'j0', { title: 'Valve' });
  await ann.sync.now();
  expect(ann.network.routes.filter((it) => it.endsWith('push'))).toHaveLength(1);
  await ann.db.call.take('ann');
  await ann.sync.now();
  expect(await stockAtHub()).toBe(7);
}, 20_000);

test('a backlog of calls that read a whole table reserves it between its batches', async () => {
  const { app, runs } = counting();
  const { ann, bob } = await twoVans(app);
  for (let at = 0; at < 150; at++) await bob.db.call.take('counter');
  // The increment makes it a checked push, which the hub answers at once.
  await ann.db.create('job', { title: 'In the way' });
  await ann.db.update('meter', 'm', { count: { increment: 1 } });

  // Ann's first push comes right after Bob's first batch, and any other after Bob is done.
  const [answered, finished] = [gate(), gate()];
  let annsRound: Promise<void> | undefined;
  const ownAnswers: unknown[] = [];
  ann.network.send = async (request) => {
    if (ownAnswers.length > 0) await finished.opened;
    const response = await ann.network.deliver(request);
    ownAnswers.push(response);
    answered.open();
    return response;
  };
  bob.network.send = async (request) => {
    const response = await bob.network.deliver(request);
    annsRound ??= ann.sync.now();
    await answered.opened;
    return response;
  };
  await bob.sync.now();
  finished.open();
  await annsRound;
  expect([runs.get('counter'), await ann.status()]).toMatchObject([150, { unsent: 0 }]);
});
