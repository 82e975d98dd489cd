// Makes sure that Firefox ESR and WebKitGTK's driver are there, or says how to get them.
import { aptInstall, findOnPath } from './system-packages.js';

const PACKAGES = ['firefox-esr', 'webkit2gtk-driver', 'xvfb', 'xauth'];
const present = ['firefox-esr', 'WebKitWebDriver', 'xvfb-run', 'xauth'].every((it) =>
  findOnPath([it]),
);

if (!present && !aptInstall(PACKAGES)) {
  console.error(
    `These tests need Debian's browsers. Run:\n\n  sudo apt-get install ${PACKAGES.join(' ')}\n`,
  );
  process.exit(1);
}
