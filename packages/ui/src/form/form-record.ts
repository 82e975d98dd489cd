import type { ReactiveController, ReactiveControllerHost } from 'lit';
import {
  type Activity,
  describeTable,
  type Live,
  type LockInfo,
  type Status,
  type TableDescription,
} from '../../../engine/src/index.js';
import { alike } from '../base/alike.js';
import { type AnyDatabase, type Fields, untyped } from '../base/any-database.js';
import { isFailure } from '../base/failures.js';
import { texts } from '../base/texts.js';
import { creation, DraftEdit, type Edit, LockedEdit } from './edits.js';

interface Host extends ReactiveControllerHost {
  readonly isConnected: boolean;
  readonly db: AnyDatabase | undefined;
  readonly table: string | undefined;
  readonly recordId: unknown;
  readonly dirty: boolean;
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
    } else if (this.#suspended) {
      // Input stays with the draft that it was made on, or it would overwrite what came meanwhile.
      void this.open(this.#host.dirty ? this.edit : undefined);
    }
  }

  hostDisconnected(): void {
    const { edit } = this;
    this.release();
    this.edit = edit;
    this.#suspended = true;
  }

  /** Takes the outcome of a save, which is no record if it was deleted. Says whether editing goes on. */
  saved(record: Fields | undefined): boolean {
    if (this.isNew) return false;
    this.record = record ?? this.record;
    if (record && !this.locks) return true;
    this.release();
    if (!record) this.error = texts.recordGone;
    return false;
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
      const edit = kept ?? (await this.#begin(db, table, signal));
      if (signal.aborted) return edit?.release?.();
      this.edit = edit;
      this.record = edit?.record ?? this.record;
      if (edit?.hasLock) this.#watch(db.status, signal, (status) => this.#checkLock(status));
      else if (edit) this.#watch(db.monitor.activity, signal, (it) => this.#findHolder(it));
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
      this.#watch(db.monitor.activity, signal, async () => {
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

  /** No transaction outlives its leader. */
  #checkLock({ connection }: Status): void {
    if (connection === 'open') return;
    this.edit?.release?.();
    this.#host.requestUpdate();
  }

  #watch<Value>(live: Live<Value>, signal: AbortSignal, look: (value: Value) => unknown): void {
    // If the connection fails, saving will say so.
    const stop = live.subscribe(look, () => {});
    signal.addEventListener('abort', stop);
  }
}
