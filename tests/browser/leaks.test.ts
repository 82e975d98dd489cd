import type { Page } from '@playwright/test';
import { expect, test } from '../support/test.js';

const ROUNDS = 250;
/** A listener, a port, a promise or a pending call that each round left behind would be more than this. */
const BYTES_PER_ROUND = 100;

/** The used JS heap of a page, or of its worker, after a collection. */
async function heapOf(page: Page, part: 'page' | 'worker'): Promise<number> {
  const session = await page.context().newCDPSession(page);
  let ask = (method: string): Promise<any> => session.send(method as never);
  if (part === 'worker') {
    // Playwright has no session for a worker, so its messages go through the page's.
    const { targetInfos } = await session.send('Target.getTargets');
    const { targetId } = targetInfos.find(({ type }) => type === 'worker')!;
    const { sessionId } = await session.send('Target.attachToTarget', { targetId });
    let asked = 0;
    ask = async (method) => {
      const id = ++asked;
      const reply = new Promise((resolve) =>
        session.on('Target.receivedMessageFromTarget', ({ message }) => {
          const { id: answered, result, error } = JSON.parse(message);
          if (answered === id) resolve(result ?? expect(error).toBeUndefined());
        }),
      );
      await session.send('Target.sendMessageToTarget', {
        sessionId,
        message: JSON.stringify({ id, method }),
      });
      return reply;
    };
  }
  await ask('HeapProfiler.collectGarbage');
  const { usedSize } = await ask('Runtime.getHeapUsage');
  await session.detach();
  return usedSize;
}

function countPorts() {
  globalThis.kept = 0;
  for (const name of ['MessageChannel', 'BroadcastChannel'] as const) {
    (globalThis as any)[name] = new Proxy(globalThis[name], {
      construct: (target, args) => ((kept += 1), Reflect.construct(target, args)),
    });
  }
}

async function work(rounds: number) {
  const { signal } = (globalThis.stopper ??= new AbortController());
  const round = async () => {
    const stops = [db.live('counter').subscribe(() => {}), db.bus.subscribe(() => {})];
    await db.with({ signal, onProgress: () => {} }).call.gatedOnce();
    await db.transaction((tx) => tx.get('counter', 'gate', { lock: 'share' }));
    for (const stop of stops) stop();
  };
  for (let done = 0; done < rounds; done += 10)
    await Promise.all(Array.from({ length: 10 }, round));
}

test('calls and subscriptions open no ports, and leave nothing in a page or the worker', async ({
  tab,
}) => {
  const [leader, follower] = [await tab(), await tab()];
  await leader.evaluate(() => db.create('counter', { id: 'gate' }));
  const places = [leader, follower, leader.workers()[0]!] as Pick<Page, 'evaluate'>[];
  // A page opens the one channel of `nextTask` at its first tick, which may not have come yet.
  for (const page of [leader, follower]) await page.evaluate(() => hf.nextTask());
  for (const place of places) await place.evaluate(countPorts);

  const sizes: Record<'leader' | 'follower' | 'worker', number>[] = [];
  for (let run = 0; run < 6; run++) {
    await Promise.all([leader, follower].map((page) => page.evaluate(work, ROUNDS)));
    sizes.push({
      leader: await heapOf(leader, 'page'),
      follower: await heapOf(follower, 'page'),
      worker: await heapOf(leader, 'worker'),
    });
  }
  // Caches fill and code is compiled now and then. A leak shows in every run.
  for (const place of ['leader', 'follower', 'worker'] as const) {
    const growth = sizes.slice(1).map((size, at) => (size[place] - sizes[at]![place]) / ROUNDS);
    expect(Math.min(...growth), place).toBeLessThan(BYTES_PER_ROUND);
  }
  for (const place of places) expect(await place.evaluate(() => kept)).toBe(0);
});
