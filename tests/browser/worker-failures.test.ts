import { expect, outcomeIn, test } from '../support/test.js';

test('a worker that cannot be loaded fails connect, and leaves the lead to the next tab', async ({
  blankTab,
  tab,
}) => {
  const page = await blankTab();
  const outcome = await page.evaluate(() =>
    hf.outcomeOf(hf.open({ worker: () => new Worker('/missing.js', { type: 'module' }) })),
  );
  expect(outcome).toMatchObject({
    code: 'WORKER_FAILED',
    message: expect.stringContaining('could not be loaded'),
  });
  expect(await (await tab()).evaluate(() => db.call.increment('n'))).toBe(1);
});

test('a worker that throws as it starts fails connect with the cause, once', async ({
  blankTab,
  profile,
}) => {
  const page = await blankTab();
  const outcome = await page.evaluate(() => hf.outcomeOf(hf.open({ variant: 'throwsAtStart' })));
  expect(outcome).toMatchObject({
    code: 'WORKER_FAILED',
    message: expect.stringContaining('a typo in the app'),
  });
  expect(
    await page.evaluate(async () => [hf.workersStarted, (await navigator.locks.query()).pending]),
  ).toEqual([1, []]);
  // The browser reports the worker's error to the page as well, as it should.
  profile.pageErrors.length = 0;
});

test('a worker that never calls serve is warned of soon, and fails connect later', async ({
  blankTab,
}) => {
  const page = await blankTab();
  await page.clock.install();
  await page.evaluate(() => {
    const worker = () =>
      (kept = new Worker(URL.createObjectURL(new Blob([''], { type: 'text/javascript' }))));
    pending = hf.outcomeOf(hf.open({ worker }));
  });
  await expect.poll(() => page.evaluate(() => Boolean(globalThis.kept))).toBe(true);
  await page.clock.runFor(3000);
  expect((await page.consoleMessages()).map((it) => it.text())).toContain(
    "The database's worker did not call serve(app) within 3 s.",
  );
  await page.clock.runFor(27_000);
  expect(await outcomeIn(page)).toMatchObject({
    code: 'WORKER_FAILED',
    message: expect.stringContaining('serve(app) within 30 s'),
  });
});

test('wasm that cannot be fetched fails connect with its address', async ({ blankTab }) => {
  const page = await blankTab();
  await page.context().route('**/*.wasm', (route) => route.fulfill({ status: 404 }));
  expect(await page.evaluate(() => hf.outcomeOf(hf.open()))).toMatchObject({
    code: 'WORKER_FAILED',
    message: expect.stringMatching(/\.wasm.*404/),
  });
});

test('a worker that dies fails its call and is replaced, but not for ever', async ({ tab }) => {
  const page = await tab();
  await page.evaluate(() => db.call.increment('n'));
  expect(await page.evaluate(() => hf.outcomeOf(db.call.die()))).toMatchObject({
    code: 'WORKER_FAILED',
  });
  expect(await page.evaluate(() => db.call.increment('n'))).toBe(2);

  await page.evaluate(() => hf.outcomeOf(db.call.die()));
  await page.evaluate(() => hf.outcomeOf(db.call.die()));
  expect(await page.evaluate(() => hf.outcomeOf(db.count('note')))).toMatchObject({
    code: 'WORKER_FAILED',
    message: expect.stringContaining('not started again'),
  });
  expect(await page.evaluate(() => hf.workersStarted)).toBe(3);
});

test("a follower's call that kills the worker is not made again and again", async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  expect(await follower.evaluate(() => hf.outcomeOf(db.call.die()))).toMatchObject({
    code: 'WORKER_FAILED',
  });
  expect(await leader.evaluate(() => db.call.increment('n'))).toBe(1);
});

test('on plain HTTP the error names HTTPS', async ({ profile }) => {
  const page = await profile.visit(process.env.SITE_URL!.replace('127.0.0.1', 'plain.test'));
  expect(await page.evaluate(() => hf.outcomeOf(hf.open()))).toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('HTTPS'),
  });
});
