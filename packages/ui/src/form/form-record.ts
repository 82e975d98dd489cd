import type { ReactiveController, ReactiveControllerHost } from 'lit';
import type {
  Activity,
  Live,
  LockInfo,
  Status,
  TableDescription,
} from '../../../engine/src/index.js';
import { type AnyDatabase, type Fields, untyped } from '../base/any-database.js';
import { equalByContent } from '../base/equality.js';
import { isHoldfastError } from '../base/errors.js';
import { rootOf, typesOf } from '../base/family.js';
import { texts } from '../base/texts.js';
import { DraftEditor, LockedEditor, newRecordEditor, type RecordEditor } from './record-editor.js';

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
  editor: RecordEditor | undefined;
  record: Fields | undefined;
  /** Who else has the record locked. */
  holder: LockInfo['holder'] | undefined;
  error: unknown;
  /** The record is being read or locked. */
  loading = false;

  readonly #host: Host;
  readonly #onNewTarget: () => void;
  #target: readonly unknown[] | undefined;
  /** It is aborted when the record is released, which stops its loading and its subscriptions. */
  #lifetime = new AbortController();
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
    if (!equalByContent(target, this.#target)) {
      this.#target = target;
      this.record = undefined;
      this.#types = new Map();
      this.#onNewTarget();
      void this.open();
    } else if (this.#suspended) {
      // Unsaved input keeps its original draft. With a new draft, it would overwrite changes that
      // others made while the form was disconnected.
      void this.open(this.#host.dirty ? this.editor : undefined);
    }
  }

  hostDisconnected(): void {
    const { editor } = this;
    this.release();
    this.editor = editor;
    this.#suspended = true;
  }

  /**
   * Takes the result of a save, which is `undefined` if the record was deleted. Returns whether the
   * form can still be edited.
   */
  saved(record: Fields | undefined): boolean {
    if (this.isNew) return false;
    this.record = record ?? this.record;
    if (record && !this.locks) return true;
    this.release();
    if (!record) this.error = texts.formRecordGone;
    return false;
  }

  /** Stops editing, and releases the lock if there is one. */
  release(): void {
    this.#lifetime.abort();
    this.#lifetime = new AbortController();
    this.editor?.release?.();
    this.editor = undefined;
    this.holder = undefined;
    this.error = undefined;
    this.#suspended = false;
    this.loading = false;
    this.#host.requestUpdate();
  }

  async open(kept?: RecordEditor): Promise<void> {
    this.release();
    const { signal } = this.#lifetime;
    const { db, table } = this.#host;
    if (!db || !table) return;
    try {
      this.#types = typesOf(db.schema, table);
      if (this.isNew) {
        this.editor = newRecordEditor(untyped(db), table);
        return;
      }
      this.loading = true;
      const editor = kept ?? (await this.#begin(db, table, signal));
      if (signal.aborted) return editor?.release?.();
      this.editor = editor;
      this.record = editor?.record ?? this.record;
      if (editor?.hasLock) this.#watch(db.status, signal, (status) => this.#checkLock(status));
      else if (editor) this.#watch(db.monitor.activity, signal, (it) => this.#findHolder(it));
    } catch (error) {
      if (signal.aborted) return;
      this.error = error;
    }
    this.loading = false;
    this.#host.requestUpdate();
  }

  async #begin(
    given: AnyDatabase,
    table: string,
    signal: AbortSignal,
  ): Promise<RecordEditor | undefined> {
    const db = untyped(given);
    const id = this.#host.recordId as never;
    if (!this.locks) return new DraftEditor(await db.draft(table, id));
    try {
      return await LockedEditor.begin(db, table, id);
    } catch (error) {
      if (!isHoldfastError(error, 'LOCKED')) throw error;
      const record = await db.get(table, id);
      if (signal.aborted) return undefined;
      this.record = record;
      this.holder = error.holder;
      // The form watches until the lock is free, because a wait in the lock's queue would time out
      // and delay those behind it.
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
      kind === 'table' || (kind === 'record' && equalByContent(id, recordId));
    this.holder = locks.find((lock) => covers(lock) && this.isRelated(lock.table))?.holder;
    this.#host.requestUpdate();
  }

  /**
   * A transaction ends with its leader, so the lock is gone as soon as the connection is not open.
   */
  #checkLock({ connection }: Status): void {
    if (connection === 'open') return;
    this.editor?.release?.();
    this.#host.requestUpdate();
  }

  #watch<Value>(live: Live<Value>, signal: AbortSignal, look: (value: Value) => unknown): void {
    // If the connection fails, saving will say so.
    const stop = live.subscribe(look, () => {});
    signal.addEventListener('abort', stop);
  }
}
