import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launch } from 'puppeteer-core';
import { findChromium } from '../../scripts/find-chromium.js';

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Runs `work` with a new Chromium on a new profile on disk. `work` gets a function that opens a tab. */
export async function withBrowser(url, work) {
  const userDataDir = mkdtempSync(join(tmpdir(), 'holdfast-profile-'));
  const browser = await launch({
    executablePath: findChromium(),
    userDataDir,
    protocolTimeout: 0,
    // Following requests would slow down the loading of scripts and wasm.
    networkEnabled: false,
    args: [
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ],
  });
  try {
    return await work(async () => tabOf(await browser.newPage(), url), await browser.version());
  } finally {
    await browser.close();
    rmSync(userDataDir, { recursive: true, force: true, maxRetries: 5 });
  }
}

async function tabOf(page, url) {
  await page.goto(url);
  return {
    page,
    do: (step, ...args) => page.evaluate((name, given) => bench[name](...given), step, args),

    async pageMemory() {
      const client = await page.createCDPSession();
      await client.send('HeapProfiler.collectGarbage');
      return (await client.send('Runtime.getHeapUsage')).usedSize;
    },

    /** The bytes that the tab's worker holds after a collection: objects, buffers and wasm memory. */
    async workerMemory() {
      const { client } = page.workers().at(-1);
      const wasm = await client.send('Runtime.evaluate', { expression: 'wasmBytes()' });
      if (!wasm.result.value) throw new Error("The worker's wasm memory was not found.");
      // Buffers are freed by a later collection than their objects.
      for (let pass = 0; pass < 2; pass++)
        await client.send('HeapProfiler.collectGarbage').then(() => sleep(100));
      const { usedSize, backingStorageSize } = await client.send('Runtime.getHeapUsage');
      return usedSize + backingStorageSize + wasm.result.value;
    },
  };
}
