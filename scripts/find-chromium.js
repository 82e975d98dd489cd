import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from '@playwright/test';

const COMMANDS = [
  'chromium',
  'chromium-browser',
  'google-chrome',
  'google-chrome-stable',
  'chrome.exe',
];

/**
 * @param {string[]} commands
 * @returns {string | undefined}
 */
export function findOnPath(commands) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return commands.flatMap((it) => folders.map((folder) => join(folder, it))).find(existsSync);
}

/**
 * The browser for the tests: the one in CHROMIUM_PATH, else one on PATH, else Playwright's own.
 * @returns {string | undefined}
 */
export function findChromium() {
  const setting = process.env.CHROMIUM_PATH;
  if (setting && !existsSync(setting)) throw new Error(`CHROMIUM_PATH names no file: ${setting}`);
  return setting || (findOnPath(COMMANDS) ?? [chromium.executablePath()].find(existsSync));
}
