const { transaction } = Object.getOwnPropertyDescriptors(IDBDatabase.prototype);

function onTransaction(change: (opened: IDBTransaction) => void) {
  IDBDatabase.prototype.transaction = function (...args) {
    const opened = transaction.value!.apply(this, args);
    change(opened);
    return opened;
  };
}

/** The transaction never reports its end. Unless it `lands`, it stores nothing either. */
function silence(opened: IDBTransaction, lands: boolean) {
  opened.addEventListener = () => {};
  if (lands) return;
  opened.commit = () => {};
  queueMicrotask(() => opened.abort());
}

function silenceNextWrite(lands: boolean) {
  onTransaction((opened) => {
    if (opened.mode !== 'readwrite') return;
    storeFaults.none();
    silence(opened, lands);
  });
}

/** Keeps a real transaction open on the test's database, which blocks all others. Returns its end. */
export async function blockStore() {
  const database = await new Promise<IDBDatabase>((resolve) => {
    const request = indexedDB.open('holdfast:test');
    request.addEventListener('success', () => resolve(request.result));
  });
  const values = database.transaction(['values', 'claims'], 'readwrite').objectStore('values');
  let isOver = false;
  const keepOpen = () => {
    if (isOver) database.close();
    else values.count('head').addEventListener('success', keepOpen);
  };
  keepOpen();
  return () => void (isOver = true);
}

/** Ways in which IndexedDB misbehaves for one worker. */
export const storeFaults = {
  none: () => void Object.defineProperty(IDBDatabase.prototype, 'transaction', transaction),
  nextWriteIsDropped: () => silenceNextWrite(false),
  nextWriteLandsInSilence: () => silenceNextWrite(true),
  /** The connection that is used next never answers again. Others do. */
  connectionFallsSilent() {
    let dead: IDBDatabase | undefined;
    onTransaction((opened) => opened.db === (dead ??= opened.db) && silence(opened, false));
  },
  allIsDropped: () => onTransaction((opened) => silence(opened, false)),
  allLandsInSilence: () => onTransaction((opened) => silence(opened, true)),
  /** This lasts until the worker ends. */
  async blocked() {
    await blockStore();
  },
  /** As WebKit is reported to fail. */
  serverIsLost() {
    IDBDatabase.prototype.transaction = () => {
      throw new DOMException('Connection to Indexed Database server lost.', 'UnknownError');
    };
  },
};

export type StoreFault = keyof typeof storeFaults;
