import { existsSync } from 'node:fs';
import { chromium } from '@playwright/test';
import { findOnPath } from './system-packages.js';

const COMMANDS = [
  'chromium',
  'chromium-browser',
  'google-chrome',
  'google-chrome-stable',
  'chrome.exe',
];

/**
 * The browser for the tests: the one in CHROMIUM_PATH, else one on PATH, else Playwright's own.
 * @returns {string | undefined}
 */
export function findChromium() {
  const setting = process.env.CHROMIUM_PATH;
  if (setting && !existsSync(setting)) throw new Error(`CHROMIUM_PATH names no file: ${setting}`);
  return setting || (findOnPath(COMMANDS) ?? [chromium.executablePath()].find(existsSync));
}
