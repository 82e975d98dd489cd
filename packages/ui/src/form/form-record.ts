import type { ReactiveController, ReactiveControllerHost } from 'lit';
import {
  type Activity,
  describeTable,
  type LockInfo,
  type TableDescription,
} from '../../../engine/src/index.js';
import { alike } from '../base/alike.js';
import { type AnyDatabase, type Fields, untyped } from '../base/any-database.js';
import { isFailure } from '../base/failures.js';
import { creation, DraftEdit, type Edit, LockedEdit } from './edits.js';

interface Host extends ReactiveControllerHost {
  readonly isConnected: boolean;
  readonly db: AnyDatabase | undefined;
  readonly table: string | undefined;
  readonly recordId: unknown;
  readonly mode: 'draft' | 'lock' | undefined;
}

/** Loads or locks the record that a form's properties name, and lets go of it when they change. */
export class FormRecord implements ReactiveController {
  description: TableDescription | undefined;
  /** `undefined` while the record cannot be edited. */
  edit: Edit | undefined;
  record: Fields | undefined;
  /** Who else has the record locked. */
  holder: LockInfo['holder'] | undefined;
  error: unknown;

  readonly #host: Host;
  readonly #onNewTarget: () => void;
  #target: readonly unknown[] | undefined;
  /** Aborted when its record is let go of. */
  #turn = new AbortController();
  #suspended = false;

  constructor(host: Host, onNewTarget: () => void) {
    this.#host = host;
    this.#onNewTarget = onNewTarget;
    host.addController(this);
  }

  get isNew(): boolean {
    return this.#host.recordId === undefined || this.#host.recordId === null;
  }

  get locks(): boolean {
    return this.#host.mode === 'lock' && !this.isNew;
  }

  hostUpdate(): void {
    const { db, table, recordId, isConnected } = this.#host;
    const target = [db, table, recordId ?? undefined, this.locks];
    if (!isConnected) return;
    if (!alike(target, this.#target)) {
      this.#target = target;
      this.description = this.record = undefined;
      this.#onNewTarget();
      void this.open();
    } else if (this.#suspended) void this.open(this.edit);
  }

  hostDisconnected(): void {
    // A draft is kept, so that moving the form does not hide what was committed meanwhile.
    const { edit } = this;
    this.release();
    this.edit = edit;
    this.#suspended = true;
  }

  /** Ends the edit, and with it the lock. */
  release(): void {
    this.#turn.abort();
    this.#turn = new AbortController();
    this.edit?.release?.();
    this.edit = this.holder = this.error = undefined;
    this.#suspended = false;
    this.#host.requestUpdate();
  }

  async open(kept?: Edit): Promise<void> {
    this.release();
    const { signal } = this.#turn;
    const { db, table } = this.#host;
    if (!db || !table) return;
    try {
      this.description = describeTable(db.schema, table);
      if (this.isNew) return void (this.edit = creation(untyped(db), table));
      const edit = (this.locks ? undefined : kept) ?? (await this.#begin(db, table, signal));
      if (signal.aborted) return edit?.release?.();
      this.edit = edit;
      this.record = edit?.record ?? this.record;
      if (!this.locks) this.#watch(db, signal, (activity) => this.#findHolder(activity));
    } catch (error) {
      if (!signal.aborted) this.error = error;
    }
    this.#host.requestUpdate();
  }

  async #begin(given: AnyDatabase, table: string, signal: AbortSignal): Promise<Edit | undefined> {
    const db = untyped(given);
    const id = this.#host.recordId as never;
    if (!this.locks) return new DraftEdit(await db.draft(table, id));
    try {
      return await LockedEdit.begin(db, table, id);
    } catch (error) {
      if (!isFailure(error, 'LOCKED')) throw error;
      const record = await db.get(table, id);
      if (signal.aborted) return undefined;
      this.record = record;
      this.holder = error.holder;
      // Waiting in the lock's queue would time out, and hold up those behind it.
      this.#watch(db, signal, async () => {
        const free = await db.isLockFree(table, id, 'exclusive').catch(() => false);
        if (free && !signal.aborted) await this.open();
      });
      return undefined;
    }
  }

  #findHolder({ locks }: Activity): void {
    const { table, recordId } = this.#host;
    const covers = ({ kind, id }: LockInfo): boolean =>
      kind === 'table' || (kind === 'record' && alike(id, recordId));
    this.holder = locks.find((lock) => lock.table === table && covers(lock))?.holder;
    this.#host.requestUpdate();
  }

  #watch(db: AnyDatabase, signal: AbortSignal, look: (activity: Activity) => unknown): void {
    // If the connection fails, saving will say so.
    const stop = db.monitor.activity.subscribe(look, () => {});
    signal.addEventListener('abort', stop);
  }
}
