import type { ReactiveController, ReactiveControllerHost } from 'lit';
import {
  type Activity,
  type Live,
  type LockInfo,
  type Status,
  type TableDescription,
} from '../../../engine/src/index.js';
import { alike } from '../base/alike.js';
import { type AnyDatabase, type Fields, untyped } from '../base/any-database.js';
import { isFailure } from '../base/failures.js';
import { rootOf, typesOf } from '../base/family.js';
import { texts } from '../base/texts.js';
import { creation, DraftEdit, type Edit, LockedEdit } from './edits.js';

interface Host extends ReactiveControllerHost {
  readonly isConnected: boolean;
  readonly db: AnyDatabase | undefined;
  readonly table: string | undefined;
  readonly recordId: unknown;
  readonly values: Fields | undefined;
  readonly dirty: boolean;
  readonly mode: 'draft' | 'lock' | undefined;
}

/** Loads or locks the record that a form's properties name, and lets go of it when they change. */
export class FormRecord implements ReactiveController {
  /** `undefined` while the record cannot be edited. */
  edit: Edit | undefined;
  record: Fields | undefined;
  /** Who else has the record locked. */
  holder: LockInfo['holder'] | undefined;
  error: unknown;
  /** The record is being read or locked. */
  loading = false;

  readonly #host: Host;
  readonly #onNewTarget: () => void;
  #target: readonly unknown[] | undefined;
  /** Aborted when its record is let go of. */
  #turn = new AbortController();
  #suspended = false;
  #types = new Map<unknown, TableDescription>();

  constructor(host: Host, onNewTarget: () => void) {
    this.#host = host;
    this.#onNewTarget = onNewTarget;
    host.addController(this);
  }

  /** The record's own table, which may be a subtype of the one that the form names. */
  get description(): TableDescription | undefined {
    const { table, values } = this.#host;
    return this.#types.get((this.isNew ? values : this.record)?.$type) ?? this.#types.get(table);
  }

  /** Whether the named table or one of its subtypes has a column. */
  knows(column: string): boolean {
    return [...this.#types.values()].some((it) => it.columns.some(({ name }) => name === column));
  }

  /** Whether a table, as an error names it, is of the record's family. */
  isRelated(other: string | undefined): boolean {
    const { db, table } = this.#host;
    if (!db || !table || !other) return false;
    const known = [table, other].every((name) => Object.hasOwn(db.schema.tables, name));
    return known && rootOf(db.schema, other) === rootOf(db.schema, table);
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
      this.record = undefined;
      this.#types = new Map();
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
    if (!record) this.error = texts.formRecordGone;
    return false;
  }

  /** Ends the edit, and with it the lock. */
  release(): void {
    this.#turn.abort();
    this.#turn = new AbortController();
    this.edit?.release?.();
    this.edit = this.holder = this.error = undefined;
    this.#suspended = this.loading = false;
    this.#host.requestUpdate();
  }

  async open(kept?: Edit): Promise<void> {
    this.release();
    const { signal } = this.#turn;
    const { db, table } = this.#host;
    if (!db || !table) return;
    try {
      this.#types = typesOf(db.schema, table);
      if (this.isNew) return void (this.edit = creation(untyped(db), table));
      this.loading = true;
      const edit = kept ?? (await this.#begin(db, table, signal));
      if (signal.aborted) return edit?.release?.();
      this.edit = edit;
      this.record = edit?.record ?? this.record;
      if (edit?.hasLock) this.#watch(db.status, signal, (status) => this.#checkLock(status));
      else if (edit) this.#watch(db.monitor.activity, signal, (it) => this.#findHolder(it));
    } catch (error) {
      if (signal.aborted) return;
      this.error = error;
    }
    this.loading = false;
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
    const { recordId } = this.#host;
    const covers = ({ kind, id }: LockInfo): boolean =>
      kind === 'table' || (kind === 'record' && alike(id, recordId));
    this.holder = locks.find((lock) => covers(lock) && this.isRelated(lock.table))?.holder;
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
