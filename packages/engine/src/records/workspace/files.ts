import { v7 as uuid } from 'uuid';
import type { Work } from '../../blocks/work.js';
import type { Change } from '../../changes/change.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { limitExceeded, limits } from '../../errors/limits.js';
import { messageOf, show } from '../../errors/wording.js';
import type { Commit } from '../../journal/journal.js';
import type { ContextLocks } from '../../locks/context-locks.js';
import { fileModes } from '../../locks/lock-modes.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import type { ColumnModel, TableModel } from '../../schema/table-model.js';
import type { FileInfo, Stored } from '../../schema/value-type.js';
import { fileIdOf, quote } from '../../sqlite/ddl.js';
import { corrupt } from '../../store/envelope.js';
import { storeKeys } from '../../store/store-keys.js';
import type { Workspace } from './workspace.js';

export const fileIdIn = (stored: Stored | undefined): string | undefined =>
  typeof stored === 'string' ? (JSON.parse(stored) as FileInfo).id : undefined;

/**
 * The files of one context's transaction. A row holds only a file's description; the content is a
 * value of its own in the store, written with the commit that first refers to it and deleted with
 * the one that drops the last reference.
 */
export class Files {
  /** The files that were given to this context and are not stored yet. */
  readonly #staged = new Map<string, Blob>();
  /** The files that have gained or lost a reference, even by a change that was undone. */
  readonly #touched = new Set<string>();

  constructor(
    readonly model: SchemaModel,
    readonly workspace: Workspace,
    readonly locks: ContextLocks,
    readonly load: (id: string) => Promise<Uint8Array | undefined>,
  ) {}

  get touched(): boolean {
    return this.#touched.size > 0;
  }

  stage(table: TableModel, column: ColumnModel, blob: Blob, id = uuid()): FileInfo {
    if (blob.size > limits.file.most) {
      const details = { table: table.name, field: column.name };
      throw limitExceeded('file', `${table.name}.${column.name}`, details);
    }
    this.#staged.set(id, blob);
    return { id, name: blob instanceof File ? blob.name : '', type: blob.type, size: blob.size };
  }

  /** Lets a record refer to a file whose content is only at the hub. */
  allowRemote(id: string): void {
    this.#touched.add(id);
  }

  /**
   * Locks the files that gain or lose a reference by a change, so that no transaction deletes a
   * file to which another is adding a reference.
   */
  *lock({ table, before, after }: Change<TableModel>, wait: number | undefined): Work<void> {
    for (const column of table.fileColumns) {
      const dropped = fileIdIn(before?.[column.position]);
      const taken = fileIdIn(after?.[column.position]);
      if (dropped === taken) continue;
      for (const id of [dropped, taken]) {
        if (id === undefined) continue;
        const known = this.#staged.has(id) || this.#touched.has(id);
        const mode = id === dropped ? fileModes.drop : fileModes.take;
        const waiting = this.locks.take(this.locks.spaces.files, id, mode, wait);
        if (waiting) yield waiting;
        if (!known && id === taken && !this.isReferenced(id)) {
          const value = table.decode(column, after!);
          throw table.invalid(column.name, value, 'names a file that no record has any more.');
        }
        this.#touched.add(id);
      }
    }
  }

  async read(file: FileInfo): Promise<Blob> {
    if (typeof file?.id !== 'string') {
      const message = `readFile() takes the value of a file column, not ${show(file)}.`;
      throw new HoldfastError('INVALID_QUERY', message);
    }
    const { id, name, type } = file;
    let content = this.#staged.get(id) ?? (await this.load(id));
    // The commit that brings the file may have come while the store was being read.
    if (!content && this.isReferenced(id)) content = await this.load(id);
    if (content) return new File([content as BlobPart], name, { type });
    if (this.isReferenced(id)) throw corrupt(storeKeys.file(id), 'is missing');
    const message = `The file ${show(name || id)} is gone, as no record has it any more.`;
    throw new HoldfastError('NOT_FOUND', message, { id });
  }

  /** Reads the new files. That can fail, and must do so before the transaction is committed. */
  async collect(): Promise<Map<string, Uint8Array>> {
    const kept = [...this.#staged].filter(([id]) => this.isReferenced(id));
    const size = kept.reduce((sum, [, blob]) => sum + blob.size, 0);
    if (size > limits.transactionFiles.most) throw limitExceeded('transactionFiles', 'This commit');
    const contents = new Map<string, Uint8Array>();
    for (const [id, blob] of kept) {
      try {
        contents.set(id, new Uint8Array(await blob.arrayBuffer()));
      } catch (cause) {
        const message = `A file could not be read. Pick it again: ${messageOf(cause)}`;
        throw new HoldfastError('VALIDATION', message, { cause });
      }
    }
    return contents;
  }

  /** Must be called synchronously with the commit, because other commits change the references. */
  commitOf(put: ReadonlyMap<string, Uint8Array>): Commit['files'] {
    const orphans = [...this.#touched].filter(
      (id) => !this.#staged.has(id) && !this.isReferenced(id),
    );
    return { put, delete: orphans };
  }

  endTransaction(): void {
    this.#staged.clear();
    this.#touched.clear();
  }

  isReferenced(id: string): boolean {
    let found = false;
    for (const table of this.model.tables.values()) {
      for (const column of table.fileColumns) {
        const sql = `SELECT 1 FROM ${quote(table.name)} WHERE ${fileIdOf(column)} = ? LIMIT 1`;
        if (!found) this.workspace.each([table], sql, [id], () => (found = true));
      }
    }
    return found;
  }
}
