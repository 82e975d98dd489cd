import { appendFileSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type BrowserContext, chromium, type Page } from '@playwright/test';
import { findChromium } from '../../scripts/find-chromium.js';

/** No name but the one that the plain HTTP test uses resolves, so nothing leaves the machine. */
export const STAY_ON_THIS_MACHINE =
  '--host-resolver-rules=MAP plain.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost';

/** The switch for each of Chromium's back ends for IndexedDB. HOLDFAST_INDEXEDDB chooses one. */
const BACK_ENDS: Record<string, string> = {
  leveldb: '--disable-features=IdbSqliteBackingStore,IdbSqliteOnDiskRollout',
  sqlite: '--enable-features=IdbSqliteBackingStore',
};

function backEndSwitches() {
  const name = process.env.HOLDFAST_INDEXEDDB;
  if (!name) return [];
  if (BACK_ENDS[name]) return [BACK_ENDS[name]];
  throw new Error(`HOLDFAST_INDEXEDDB is one of: ${Object.keys(BACK_ENDS).join(', ')}.`);
}

/** A Chromium profile on disk, which outlives the browsers that use it. Other contexts keep IndexedDB in memory. */
export class Profile {
  readonly folder = mkdtempSync(join(tmpdir(), 'holdfast-profile-'));
  /** What the pages threw and did not catch. */
  readonly pageErrors: Error[] = [];
  #context: BrowserContext | undefined;
  readonly #frozen = new Set<number>();

  async context() {
    if (this.#context) return this.#context;
    this.#context = await chromium.launchPersistentContext(this.folder, {
      executablePath: findChromium(),
      args: [STAY_ON_THIS_MACHINE, ...backEndSwitches()],
      ignoreDefaultArgs: ['--disable-back-forward-cache'],
    });
    this.#context.on('weberror', (event) => this.pageErrors.push(event.error()));
    return this.#context;
  }

  async visit(url: string) {
    const page = await (await this.context()).newPage();
    await page.goto(url);
    return page;
  }

  /** Ends the browser and all its processes with SIGKILL. The next visit starts another. */
  async kill() {
    const context = await this.context();
    const session = await context.browser()!.newBrowserCDPSession();
    const { processInfo } = await session.send('SystemInfo.getProcessInfo');
    const closed = new Promise((resolve) => context.once('close', resolve));
    const browserFirst = processInfo.toSorted(
      (a, b) => Number(b.type === 'browser') - Number(a.type === 'browser'),
    );
    for (const { id } of browserFirst) signal(id, 'SIGKILL');
    this.#frozen.clear();
    this.#context = undefined;
    await closed;
    // A process that is still dying may hold the profile's file locks.
    while (processInfo.some(({ id }) => isRunning(id))) await setTimeout(10);
  }

  /** Leaves IndexedDB's log as a kill between the two writes of a record does: a header, and no body. */
  tearLog() {
    const folder = join(this.folder, 'Default', 'IndexedDB');
    const logs = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) =>
      name.endsWith('.log'),
    );
    const newest = logs.toSorted().at(-1);
    if (newest) appendFileSync(join(folder, newest), Uint8Array.of(1, 2, 3, 4, 100, 0, 1));
    return newest !== undefined;
  }

  /** Stops a tab's process, worker and all, as a phone does. Returns the function that thaws it. */
  async freeze(page: Page) {
    const pid = await processOf(page);
    signal(pid, 'SIGSTOP');
    this.#frozen.add(pid);
    return () => {
      if (this.#frozen.delete(pid)) signal(pid, 'SIGCONT');
    };
  }

  async crash(page: Page) {
    const crashed = page.waitForEvent('crash');
    signal(await processOf(page), 'SIGKILL');
    await crashed;
  }

  async dispose() {
    for (const pid of this.#frozen) signal(pid, 'SIGCONT');
    await this.#context?.close();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

function signal(pid: number, name: NodeJS.Signals) {
  try {
    process.kill(pid, name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

/** A zombie holds no files once its other threads have ended. */
function isRunning(pid: number) {
  try {
    return (
      !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8')) ||
      readdirSync(`/proc/${pid}/task`).length > 1
    );
  } catch {
    return false;
  }
}

/** Only a trace says which process has a page. */
async function processOf(page: Page) {
  const session = await page.context().newCDPSession(page);
  const events: any[] = [];
  session.on('Tracing.dataCollected', ({ value }) => events.push(...value));
  const complete = new Promise((resolve) => session.once('Tracing.tracingComplete', resolve));
  await session.send('Tracing.start', {
    traceConfig: {
      includedCategories: ['disabled-by-default-devtools.timeline'],
      excludedCategories: ['*'],
    },
  });
  await session.send('Tracing.end');
  await complete;
  await session.detach();
  return events.find(({ name }) => name === 'TracingStartedInBrowser').args.data.frames[0]
    .processId as number;
}
