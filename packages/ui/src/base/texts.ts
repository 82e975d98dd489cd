import type { HoldfastError } from '../../../engine/src/index.js';

/**
 * A text with a count gets the count twice: as a number to choose the plural, and formatted for the
 * element's locale.
 */
const counted =
  (one: string, many: string) =>
  (count: number, shown: string): string =>
    `${shown} ${count === 1 ? one : many}`;

/**
 * A key begins with the name of the element, page or panel that shows the text, unless several
 * share it.
 */
const english = {
  /** The label of a table, a column or an enum's value that was given none. */
  label: (name: string): string => {
    if (name === '$type') return 'Type';
    if (!/^[a-z][a-z\d]*([A-Z_][a-z\d]+)*$/.test(name)) return name;
    const words = name.replace(/_|(?=[A-Z])/g, ' ').toLowerCase();
    return words[0]!.toUpperCase() + words.slice(1);
  },
  /** The text to show for an error. With `undefined`, the error's own message is shown. */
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
  edit: 'Edit',
  saving: 'Saving…',
  showMore: 'Show more',
  refresh: 'Refresh',
  noMatches: 'Nothing matches',
  records: counted('record', 'records'),
  changes: counted('change', 'changes'),
  moreChanges: counted('more change', 'more changes'),
  created: 'Created',
  changed: 'Changed',
  deleted: 'Deleted',
  offline: 'Offline',
  leader: 'Leader',
  follower: 'Follower',
  tab: 'Tab',
  waitsFor: 'Waits for',

  tableSearch: 'Search',
  tableEmpty: 'No records yet',

  fieldRequired: 'This is needed.',
  fieldNotANumber: 'Enter a number.',
  fieldNotAWholeNumber: 'Enter a whole number.',
  fieldOutOfRange: 'This number is too large.',
  fieldTooManyDecimals: (scale: number): string => `Enter at most ${scale} decimal places.`,
  fieldNotADate: 'Enter a complete date.',
  fieldNotJson: 'Enter valid JSON.',
  fieldNotChosen: 'Choose one from the list.',
  fieldKeepTyping: 'Type to narrow the list',
  fieldAddItem: 'Add',
  fieldItem: (label: string, position: number): string => `${label} ${position}`,
  fieldRemove: (what: string): string => `Remove ${what}`,
  fieldChooseFile: 'Choose a file',
  fieldDownload: 'Download',

  formSaved: 'Saved',
  formLockedBy: (user: string, since: string): string =>
    `${user} has had this record locked since ${since}.`,
  formOpensWhenFree: 'You can edit it as soon as it is free.',
  formSavesWhenFree: 'Saving will wait until it is free.',
  formLockHeld: 'This record is locked for you until you save or cancel.',
  formLockLost: 'The lock has ended. Saving will merge your changes with any others.',
  formRecordGone: 'This record has been deleted.',

  collisionTitle: 'Someone else changed this too',
  collisionIntro: 'Nothing is saved yet. Choose what to keep.',
  collisionKindDeleted: 'They deleted the record that you changed.',
  collisionKindTarget: 'They deleted the record that this refers to.',
  collisionKindPair: 'One of you added this link, and the other removed it.',
  collisionKindChanged: 'They changed a record that you are deleting.',
  collisionKindReferred: 'They made this refer to a record that you are deleting.',
  collisionChangedBy: (user: string, time: string): string => `${user}, ${time}`,
  collisionBase: 'Before',
  collisionMine: 'Mine',
  collisionTheirs: 'Theirs',
  collisionOther: 'Something else',
  collisionAllMine: 'All mine',
  collisionAllTheirs: 'All theirs',
  collisionDeleted: 'Deleted',
  collisionLinked: 'Linked',
  collisionUnlinked: 'Not linked',
  collisionApply: 'Apply',

  promptPaused: 'Paused',
  promptContinue: 'Continue',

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
  importSkipBadRows: 'Skip bad rows and import the others',
  importStart: 'Import',
  importProgress: counted('row read', 'rows read'),
  importCancelled: 'Cancelled. Nothing was imported.',
  importFailed: 'Nothing was imported.',
  importCreated: 'Added',
  importUpdated: 'Updated',
  importSkipped: 'Rejected',
  importProblems: 'Rejected rows',
  importAnother: 'Import another file',
  importDateOrder: 'Order of dates',
  importDecimalSeparator: 'Decimal separator',
  importFirstYear: 'Two-digit years start in',
  importTimeZone: 'Time zone',
  importEncoding: 'Encoding',
  importHeaderLine: 'Line of the headings',
  importLine: 'Line',
  importColumn: 'Column',
  importValue: 'Value',
  importProblem: 'Problem',

  statusSaved: 'All saved',
  statusConnecting: 'Connecting…',
  statusClosed: 'Disconnected',
  statusDamaged: 'Damaged, read-only',

  sync: 'Sync',
  syncNow: 'Sync now',
  syncBusy: 'Syncing…',
  syncLast: (time: string): string => `Synced ${time}`,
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
  heldSendAgain: 'Send again',
  heldQueued: 'Your decision is saved. It takes effect when the server has accepted it.',
  heldElsewhere: 'That change was settled in another tab.',
  heldDiscard: 'Discard',
  discardTitle: 'Discard this for good?',
  discardLoses: 'This will be lost, and cannot be brought back:',
  discardFrees: (count: number, shown: string): string =>
    count === 1
      ? `${shown} later change waits for it. That will be sent without it, and may be held in turn.`
      : `${shown} later changes wait for it. They will be sent without it, and may be held in turn.`,
  discardKeep: 'Keep it',
  discardConfirm: 'Discard for good',
  heldDiscarded: 'The change was discarded.',

  inspector: 'Inspector',
  tables: 'Tables',
  tablesChoose: 'Table',
  tablesNewRecord: 'New record',
  sql: 'SQL',
  sqlStatement: 'Statement',
  sqlRun: 'Run',
  sqlHint: 'Ctrl+Enter runs it.',
  sqlAllowChanges: 'Allow changes',
  sqlResult: 'Result',
  sqlRows: counted('row', 'rows'),
  sqlChanged: counted('row changed', 'rows changed'),
  transactions: 'Transactions',
  transactionsEmpty: 'No transaction is open.',
  transactionsBlocks: 'Open blocks, outermost first',
  transactionsLevel: (level: number): string => `level ${level}`,
  transactionsUndone: 'undone',
  transactionsTrace: 'Call stack',
  locks: 'Locks',
  locksEmpty: 'Nothing is locked.',
  locksWaits: 'Waiting',
  locksWaitsEmpty: 'Nobody is waiting.',
  locksWaiter: 'Who',
  locksTarget: 'On',
  locksMode: 'Mode',
  locksHolder: 'Held by',
  locksSince: 'Since',
  commits: 'Commits',
  commitsEmpty: 'Commits from all tabs appear here as they happen.',
  commitsMissed: 'Some commits were missed.',
  commitsClear: 'Clear',
  history: 'History',
  historyEmpty: 'The history is empty.',
  historyRevert: 'Revert',
  historyRevertQuestion: (seq: number): string => `Take back commit ${seq} with a new commit?`,
  historyReverted: (seq: number): string => `Commit ${seq} was reverted.`,
  tabs: 'Tabs',
  tabsUser: 'User',
  tabsRole: 'Role',
  slowQueries: 'Slow queries',
  slowQueriesEmpty: 'No query has passed the thresholds of the app’s slowQueries option.',
  storage: 'Storage',
  storageDatabase: 'Database',
  storageSite: 'Used by this site',
  storageOf: (used: string, quota: string): string => `${used} of ${quota}`,
  storagePersistent: 'Safe from eviction',
  storageEncrypted: 'Encrypted',
  storagePersist: 'Ask to keep the data',
  storagePersistRefused: 'The browser did not agree.',
  storageBackupAndRestore: 'Backup and restore',
  storageBackup: 'Download a backup',
  storageExportSqlite: 'Export as SQLite',
  storageRestore: 'Restore a backup',
  storageRestoreQuestion: (file: string): string => `Replace all data, in every tab, with ${file}?`,
  storageRestoreConfirm: 'Replace all data',
  storagePassphrase: 'Passphrase of the backup',
  storageRestored: 'The backup was restored.',
};

/** A complete translation for release 1 lacks these, so they are optional in `Texts`. */
const addedEnglish = {
  statusStalled: 'Not responding',
  syncReruns: counted('ran again', 'ran again'),
  heldRunAgain: 'Run again',
  heldRunning: 'Running…',
  heldRunAgainHelp: 'You can run it again on the present data. Any questions will be asked anew.',
  heldRanAgain: 'It ran again on the present data.',
  heldStill: 'It ran again, and is still held.',
  heldSendAsIs: 'Send as it is',
  heldSendAsIsHelp:
    'Discard it and do it anew, so that it uses the present data. Sending it as it is ignores what has changed.',
  rerunTitle: 'Ran again',
  rerunIntro: 'Newer data arrived, so these ran again. They ended differently.',
  rerunResultDiffers: 'It ran again on newer data, and its result is different.',
  rerunChangesDiffer: 'It ran again on newer data, and its changes are different.',
  rerunBefore: 'At first',
  rerunAfter: 'Now',
  rerunResult: 'Result',
  rerunNoChanges: 'No changes',
  rerunNoOtherChanges: 'No other changes',
  rerunSameChanges: counted(
    'change is the same in both runs.',
    'changes are the same in both runs.',
  ),
  rerunOverwritten: 'It replaced newer values in',
  rerunDismiss: 'Dismiss',
  rerunDismissAll: 'Dismiss all',
  rerunDismissed: 'Dismissed.',
  rerunGone: 'That notice no longer applies, or was dismissed in another tab.',
};

/** All texts that the elements show. A text with a variable part is a function. */
export type Texts = typeof english & Partial<typeof addedEnglish>;

export let texts: Readonly<Required<Texts>> = { ...english, ...addedEnglish };

const listeners = new Set<() => void>();

/** Replaces the texts of all elements, at once. Those left out are English, so `{}` resets them. */
export function setTexts(replacements: Partial<Texts>): void {
  const given = Object.entries(replacements).filter(([, text]) => text !== undefined);
  texts = { ...english, ...addedEnglish, ...Object.fromEntries(given) };
  for (const listener of listeners) listener();
}

export function onNewTexts(listener: () => void): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}
