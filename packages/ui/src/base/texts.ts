import type { HoldfastError } from '../../../engine/src/index.js';

/** Counts come as a number, to choose the plural by, and as text in the element's locale. */
const counted =
  (one: string, many: string) =>
  (count: number, shown: string): string =>
    `${shown} ${count === 1 ? one : many}`;

const english = {
  /** The label of a table, a column or an enum's value that was given none. */
  label: (name: string): string => {
    if (!/^[a-z][a-z\d]*([A-Z_][a-z\d]+)*$/.test(name)) return name;
    const words = name.replace(/_|(?=[A-Z])/g, ' ').toLowerCase();
    return words[0]!.toUpperCase() + words.slice(1);
  },
  /** What to say of an error. `undefined` leaves the error's own message. */
  error: (error: HoldfastError): string | undefined =>
    error.code === 'UNIQUE'
      ? 'Another record has this value already.'
      : error.code === 'VALIDATION'
        ? error.reason
        : undefined,
  yes: 'Yes',
  no: 'No',
  ok: 'OK',
  cancel: 'Cancel',
  close: 'Close',
  save: 'Save',
  loading: 'Loading…',
  empty: 'Empty',
  someone: 'Someone',
  named: (table: string, title: string): string => `${table} “${title}”`,

  search: 'Search',
  records: counted('record', 'records'),
  noRecords: 'No records yet',
  noMatches: 'Nothing matches',

  edit: 'Edit',
  saved: 'Saved',
  saving: 'Saving…',
  required: 'This is needed.',
  notANumber: 'Enter a number.',
  notAWholeNumber: 'Enter a whole number.',
  outOfRange: 'This number is too large.',
  tooManyDecimals: (scale: number): string => `Enter at most ${scale} decimal places.`,
  notADate: 'Enter a complete date.',
  notJson: 'Enter valid JSON.',
  notChosen: 'Choose one from the list.',
  keepTyping: 'Type to narrow the list',
  addItem: 'Add',
  item: (label: string, position: number): string => `${label} ${position}`,
  remove: (what: string): string => `Remove ${what}`,
  chooseFile: 'Choose a file',
  download: 'Download',
  lockedBy: (user: string, since: string): string =>
    `${user} has had this record locked since ${since}.`,
  opensWhenFree: 'You can edit it as soon as it is free.',
  savesWhenFree: 'Saving will wait until it is free.',
  lockHeld: 'This record is locked for you until you save or cancel.',
  lockLost: 'The lock has ended. Saving will merge your changes with any others.',
  recordGone: 'This record has been deleted.',

  collisionTitle: 'Someone else changed this too',
  collisionIntro: 'Nothing is saved yet. Choose what to keep.',
  collisionDeleted: 'They deleted the record that you changed.',
  collisionTarget: 'They deleted the record that this refers to.',
  collisionPair: 'One of you added this link, and the other removed it.',
  collisionChanged: 'They changed a record that you are deleting.',
  collisionReferred: 'They made this refer to a record that you are deleting.',
  changedBy: (user: string, time: string): string => `${user}, ${time}`,
  base: 'Before',
  mine: 'Mine',
  theirs: 'Theirs',
  other: 'Something else',
  allMine: 'All mine',
  allTheirs: 'All theirs',
  deleted: 'Deleted',
  linked: 'Linked',
  unlinked: 'Not linked',
  apply: 'Apply',

  answer: 'Answer',
  paused: 'Paused',
  continue: 'Continue',

  importTitle: (table: string): string => `Import into ${table}`,
  importChoose: 'Choose a CSV file',
  importDrop: 'or drop it here',
  importColumns: 'Columns',
  importColumnFor: (heading: string): string => `Column for ${heading}`,
  importLeaveOut: 'Leave out',
  importMissing: (columns: string): string => `Choose where these come from: ${columns}.`,
  importTwice: (columns: string): string => `Only one column of the file can go to: ${columns}.`,
  importPreview: 'The first rows',
  importExisting: 'Existing records',
  importOnlyAdd: 'Only add new records',
  importUpdateBy: (columns: string): string => `Update those with the same ${columns}`,
  importSkip: 'Skip bad rows and import the others',
  importStart: 'Import',
  importProgress: counted('row read', 'rows read'),
  importCancelled: 'Cancelled. Nothing was imported.',
  importFailed: 'Nothing was imported.',
  importCreated: 'Added',
  importUpdated: 'Updated',
  importRejected: 'Rejected',
  importRejectedRows: 'Rejected rows',
  importAnother: 'Import another file',
  importDateOrder: 'Order of dates',
  importDecimalSeparator: 'Decimal separator',
  importFirstYear: 'Two-digit years start in',
  importTimeZone: 'Time zone',
  importEncoding: 'Encoding',
  importHeaderLine: 'Line of the headings',
  line: 'Line',
  column: 'Column',
  value: 'Value',
  problem: 'Problem',
  showMore: 'Show more',

  statusSaved: 'All saved',
  statusConnecting: 'Connecting…',
  statusClosed: 'Disconnected',
  statusDamaged: 'Damaged, read-only',
  offline: 'Offline',
  leader: 'Leader',
  follower: 'Follower',

  sync: 'Sync',
  syncNow: 'Sync now',
  syncing: 'Syncing…',
  syncedAt: (time: string): string => `Synced ${time}`,
  syncNever: 'Not synced yet',
  syncUnsent: counted('unsent', 'unsent'),
  syncHeld: counted('held', 'held'),
  syncOfflineHelp: 'The server cannot be reached. Your work is kept on this device until it can.',
  syncUpdate: 'Update the app',
  syncUpdateHelp: 'The server has another version of the app. Your work is kept on this device.',
  syncSignIn: 'Sign in',
  syncSignInHelp: 'Sign in to go on syncing. Your work is kept on this device.',
  syncFailed: 'Sync failed',
  syncFailedHelp: 'Sync has failed. Your work is kept on this device.',
  syncUnsentLabel: 'Unsent',
  syncHeldLabel: 'Held',
  syncLastLabel: 'Last synced',
  syncAbsent: 'This app does not sync.',
  heldTitle: 'Held changes',
  heldIntro: 'The server did not accept these. They are set aside until you decide.',
  heldCollision: 'Someone else changed this too.',
  heldAgain: 'Held again',
  heldWaiting: counted('later change waits for it', 'later changes wait for it'),
  heldChanges: 'What you changed',
  heldBack: 'Back',
  heldSend: 'Send again',
  heldQueued: 'Your decision is saved. It takes effect when the server has accepted it.',
  heldElsewhere: 'That change was settled in another tab.',
  discard: 'Discard',
  discardTitle: 'Discard this for good?',
  discardLoses: 'This will be lost, and cannot be brought back:',
  discardFrees: (count: number, shown: string): string =>
    count === 1
      ? `${shown} later change waits for it. That will be sent without it, and may be held in turn.`
      : `${shown} later changes wait for it. They will be sent without it, and may be held in turn.`,
  discardKeep: 'Keep it',
  discardConfirm: 'Discard for good',
  discarded: 'The change was discarded.',

  inspector: 'Inspector',
  tables: 'Tables',
  table: 'Table',
  newRecord: 'New record',
  sql: 'SQL',
  sqlStatement: 'Statement',
  sqlRun: 'Run',
  sqlHint: 'Ctrl+Enter runs it.',
  sqlAllowWrites: 'Allow changes',
  sqlResult: 'Result',
  sqlRows: counted('row', 'rows'),
  sqlChanged: counted('row changed', 'rows changed'),
  transactions: 'Transactions',
  noTransactions: 'No transaction is open.',
  blockStack: 'Open blocks, outermost first',
  blockLevel: (level: number): string => `level ${level}`,
  blockUndone: 'undone',
  trace: 'Call stack',
  changes: counted('change', 'changes'),
  locks: 'Locks',
  noLocks: 'Nothing is locked.',
  waits: 'Waiting',
  noWaits: 'Nobody is waiting.',
  waiter: 'Who',
  waitsFor: 'Waits for',
  lockTarget: 'On',
  lockMode: 'Mode',
  holder: 'Held by',
  since: 'Since',
  commits: 'Commits',
  noCommits: 'Commits from all tabs appear here as they happen.',
  commitsMissed: 'Some commits were missed.',
  clear: 'Clear',
  opCreate: 'Created',
  opSet: 'Changed',
  opDelete: 'Deleted',
  andMore: counted('more change', 'more changes'),
  history: 'History',
  noHistory: 'The history is empty.',
  revert: 'Revert',
  revertQuestion: (seq: number): string => `Take back commit ${seq} with a new commit?`,
  reverted: (seq: number): string => `Commit ${seq} was reverted.`,
  tabs: 'Tabs',
  tab: 'Tab',
  user: 'User',
  role: 'Role',
  slowQueries: 'Slow queries',
  noSlowQueries: 'No query has passed the thresholds of the app’s slowQueries option.',
  refresh: 'Refresh',
  storage: 'Storage',
  storageDatabase: 'Database',
  storageSite: 'Used by this site',
  storageOf: (used: string, quota: string): string => `${used} of ${quota}`,
  storagePersistent: 'Safe from eviction',
  storageEncrypted: 'Encrypted',
  persist: 'Ask to keep the data',
  persistRefused: 'The browser did not agree.',
  backupAndRestore: 'Backup and restore',
  backup: 'Download a backup',
  exportSqlite: 'Export as SQLite',
  restore: 'Restore a backup',
  restoreQuestion: (file: string): string => `Replace all data, in every tab, with ${file}?`,
  restoreConfirm: 'Replace all data',
  passphrase: 'Passphrase of the backup',
  restored: 'The backup was restored.',
};

/** All that the elements say. Texts with a variable part are functions. */
export type Texts = typeof english;

export let texts: Readonly<Texts> = english;

const listeners = new Set<() => void>();

/** Replaces the texts of all elements, at once. Those left out are English, so `{}` resets them. */
export function setTexts(replacements: Partial<Texts>): void {
  const given = Object.entries(replacements).filter(([, text]) => text !== undefined);
  texts = { ...english, ...Object.fromEntries(given) };
  for (const listener of listeners) listener();
}

export function onNewTexts(listener: () => void): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}
