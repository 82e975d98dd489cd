const WORKER = '`serve` needs a Web Worker.';
const PAGE = '`connect` needs a browser.';
const DOCUMENT = 'The elements need a document.';
const SERVER = 'It names a PostgreSQL server and a port that do not belong to the test.';

/**
 * The examples that are compiled but not run, each by its page and a piece of its code. The same goes
 * for those of docs/frameworks.md, which need a browser and React.
 */
export const cannotRun = [
  { page: 'configuration', code: 'serve(', reason: WORKER },
  { page: 'sync', code: 'serve(', reason: WORKER },
  { page: 'tabs', code: 'serve(', reason: WORKER },
  { page: 'durability', code: 'connect<', reason: PAGE },
  { page: 'encryption', code: 'connect<', reason: PAGE },
  { page: 'tabs', code: 'connect<', reason: PAGE },
  { page: 'ui', code: 'document.', reason: DOCUMENT },
  { page: 'ui', code: 'customElements.', reason: DOCUMENT },
  { page: 'hub', code: 'postgres://', reason: SERVER },
];

/** The examples that run, but end with an error on their own release. Every other must end without one. */
export const endInError = [
  {
    page: 'sync',
    code: 'sync.discard(id)',
    reason: 'It shows four ways to settle a transaction, and the first one settles it.',
  },
];
