import type {
  Database,
  Draft,
  ErrorCode,
  OpenTransaction,
  Resolution,
  Schema,
} from '../../../engine/src/index.js';
import type { Fields } from '../base/any-database.js';
import { isHoldfastError } from '../base/errors.js';

/** Saves a form's input: as a new record, through a draft, or under a lock. */
export interface RecordEditor {
  /** `undefined` for a new record. */
  readonly record: Fields | undefined;
  /** Returns `undefined` if someone else deleted the record and the user accepted that. */
  save(values: Fields, resolve: readonly Resolution[]): Promise<Fields | undefined>;
  readonly hasLock?: boolean;
  release?(): void;
}

export function newRecordEditor(db: Database, table: string): RecordEditor {
  return { record: undefined, save: (values) => db.create(table, values as never) };
}

export class DraftEditor implements RecordEditor {
  readonly #draft: Draft;

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  get record(): Fields {
    return this.#draft.base;
  }

  save(values: Fields, resolve: readonly Resolution[]): Promise<Fields | undefined> {
    this.#draft.reset();
    this.#draft.set(values as never);
    return this.#draft.save({ resolve });
  }
}

/** After these the transaction is gone, and its lock with it. */
const LOCK_LOST: readonly ErrorCode[] = [
  'LEADER_LOST',
  'LEASE_EXPIRED',
  'STOPPED',
  'DEADLOCK',
  'LOCK_TIMEOUT',
];

/**
 * Edits a record under an exclusive lock. If the lock is lost, as in a takeover, it saves through a
 * draft instead.
 */
export class LockedEditor extends DraftEditor {
  readonly #draft: Draft;
  #transaction: OpenTransaction<Schema> | undefined;

  private constructor(draft: Draft, transaction: OpenTransaction<Schema>) {
    super(draft);
    this.#draft = draft;
    this.#transaction = transaction;
  }

  /** Fails with `LOCKED` if another transaction has locked the record. */
  static async begin(db: Database, table: string, id: unknown): Promise<LockedEditor> {
    const transaction = await db.begin({ label: `edit ${table}` });
    try {
      await transaction.get(table, id as never, { lock: 'exclusive', wait: 0 });
      return new LockedEditor(await db.draft(table, id as never), transaction);
    } catch (error) {
      await transaction.rollback();
      throw error;
    }
  }

  get hasLock(): boolean {
    return this.#transaction !== undefined;
  }

  override async save(values: Fields, resolve: readonly Resolution[]): Promise<Fields | undefined> {
    const transaction = this.#transaction;
    if (!transaction) return super.save(values, resolve);
    let updated = false;
    try {
      const record = await transaction.update(this.#draft.table, this.#draft.id, values as never);
      updated = true;
      await transaction.commit();
      return record;
    } catch (error) {
      const lost = isHoldfastError(error, ...LOCK_LOST);
      if (lost || updated) this.release();
      if (!lost) throw error;
      return super.save(values, resolve);
    }
  }

  release(): void {
    // A rollback fails only when the transaction has ended with its connection.
    this.#transaction?.rollback().catch(() => {});
    this.#transaction = undefined;
  }
}
