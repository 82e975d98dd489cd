// What the checks need to know of a page of the manual.
import { readFileSync } from 'node:fs';

const FENCE = /^ *(`{3,})(.*)\n([^]*?)^ *\1$/gm;

/** @param {string} text @param {number} index */
const lineAt = (text, index) => text.slice(0, index).split('\n').length;

/** Blanks out what matches, so that all else stays on its line. @param {string} text @param {RegExp} pattern */
const without = (text, pattern) => text.replace(pattern, (found) => found.replace(/./g, ' '));

/** The fenced code of a page. `line` is where the code itself begins. @param {string} page */
export function codeBlocks(page) {
  const text = readFileSync(page, 'utf8');
  return [...text.matchAll(FENCE)].map(({ 2: language = '', 3: code = '', index }) => ({
    language,
    code,
    line: lineAt(text, index) + 1,
  }));
}

/** The pages whose examples are whole files, which together make one app that is run as printed. */
export const APP_PAGES = ['README.md', 'docs/frameworks.md', 'docs/testing.md'];

/** The file that an example names in its first line, as in `// worker.ts`. @param {string} code */
export const fileNameOf = (code) => /^\/\/ ([\w.-]+\.tsx?)\b/.exec(code)?.[1];

/** The targets of a page's links and images. @param {string} page */
export function links(page) {
  const text = without(without(readFileSync(page, 'utf8'), FENCE), /(`+).+?\1/g);
  return [...text.matchAll(/\]\(([^)\s]+)/g)].map(({ 1: target = '', index }) => ({
    target,
    line: lineAt(text, index),
  }));
}

/** The anchors that GitHub gives to a page's headings. @param {string} page */
export function anchors(page) {
  const text = without(readFileSync(page, 'utf8'), FENCE);
  /** @type {Set<string>} */
  const found = new Set();
  for (const [, heading = ''] of text.matchAll(/^#+ (.+)/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; found.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    found.add(anchor);
  }
  return found;
}
