// Makes sure that the tests have a Chromium, or says how to get one.
import { spawnSync } from 'node:child_process';
import { findChromium } from './find-chromium.js';
import { aptInstall } from './system-packages.js';

if (!findChromium()) aptInstall(['chromium', 'fonts-liberation']);
if (!findChromium())
  spawnSync('npx playwright install chromium', { shell: true, stdio: 'inherit' });
if (!findChromium()) {
  console.error(`The browser tests need Chromium, and it could not be installed. Run one of:

  sudo apt-get install chromium
  npx playwright install chromium
  export CHROMIUM_PATH=/path/to/chrome
`);
  process.exit(1);
}
