import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect } from '@playwright/test';
import { launch } from 'puppeteer-core';
import { findOnPath } from '../../scripts/system-packages.js';

const FIREFOX_QUOTA_KB = 3 * 1024;

export interface Tab {
  /** Runs a function in the page. Its argument and its result must be JSON. */
  run<Result, Given>(code: (given: Given) => Result, given?: Given): Promise<Awaited<Result>>;
  reload(): Promise<unknown>;
  close(): Promise<unknown>;
}

export interface Driver {
  version: string;
  /** The process from which all of the browser's processes descend. */
  pid: number;
  open(url: string): Promise<Tab>;
  quit(): Promise<unknown>;
}

function required(command: string) {
  const path = findOnPath([command]);
  if (!path) throw new Error(`${command} is not on PATH. Run: npm run test:other-browsers`);
  return path;
}

/** The Firefox that users have, through WebDriver BiDi. Playwright drives only its own patched build. */
export async function startFirefox(): Promise<Driver> {
  const browser = await launch({
    browser: 'firefox',
    executablePath: required('firefox-esr'),
    extraPrefsFirefox: { 'dom.quotaManager.temporaryStorage.fixedLimit': FIREFOX_QUOTA_KB },
  });
  return {
    pid: browser.process()!.pid!,
    version: await browser.version(),
    async open(url) {
      const page = await browser.newPage();
      await page.goto(url);
      return {
        run: (code, given) => page.evaluate(code as never, given) as never,
        reload: () => page.reload(),
        close: () => page.close(),
      };
    },
    quit: () => browser.close(),
  };
}

/** WebKitGTK, through its WebDriver server on a virtual display. */
export async function startWebKit(): Promise<Driver> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as { port: number };
  await once(probe.close(), 'close');
  const server = spawn(
    required('xvfb-run'),
    ['-a', required('WebKitWebDriver'), `--port=${port}`],
    { detached: true, stdio: 'ignore' },
  );
  const stop = () => process.kill(-server.pid!);

  const send = async (method: string, path: string, body?: object) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      method,
      body: body && JSON.stringify(body),
    });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`${path}: ${value.error}: ${value.message}`);
    return value;
  };
  try {
    await expect(() => send('GET', '/status')).toPass({ timeout: 30_000 });
    const { sessionId, capabilities } = await send('POST', '/session', { capabilities: {} });
    const command = (method: string, path: string, body?: object) =>
      send(method, `/session/${sessionId}${path}`, body);
    const home = await command('GET', '/window');
    return {
      pid: server.pid!,
      version: capabilities.browserVersion,
      async open(url) {
        await command('POST', '/window', { handle: home });
        const { handle } = await command('POST', '/window/new', { type: 'tab' });
        const inTab = async (...args: Parameters<typeof command>) => (
          await command('POST', '/window', { handle }),
          command(...args)
        );
        await inTab('POST', '/url', { url });
        return {
          run: (code, given) =>
            inTab('POST', '/execute/sync', {
              script: `return (${String(code)})(...arguments)`,
              args: given === undefined ? [] : [given],
            }),
          reload: () => inTab('POST', '/refresh', {}),
          close: () => inTab('DELETE', '/window'),
        };
      },
      quit: () => command('DELETE', '').finally(stop),
    };
  } catch (error) {
    stop();
    throw error;
  }
}
