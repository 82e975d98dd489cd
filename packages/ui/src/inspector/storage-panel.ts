import { html, nothing, type TemplateResult } from 'lit';
import { sql, type Status } from '../../../engine/src/index.js';
import { download } from '../base/download.js';
import { define } from '../base/element.js';
import { alertOf, isHoldfastError } from '../base/errors.js';
import { fileButton } from '../base/file-button.js';
import { facts } from '../base/plain-table.js';
import { texts } from '../base/texts.js';
import { CallController } from '../controllers/call-controller.js';
import { LiveController } from '../controllers/live-controller.js';
import { action, Panel } from './panel.js';

/** A task resolves to what the user is to be told, if anything. */
type Task = (signal: AbortSignal | undefined) => Promise<string | void>;

/** How much is stored and how safely, with backup and restore. */
class StoragePanel extends Panel {
  readonly #status = new LiveController<Status>(this, () => this.db.status);
  readonly #size = new CallController(this, async () => {
    const pages = await this.db.queryValue<number>(sql`PRAGMA page_count`);
    return pages! * (await this.db.queryValue<number>(sql`PRAGMA page_size`))!;
  });
  readonly #task = new CallController(this, ({ signal }, task: Task) => task(signal));

  protected override firstUpdated(): void {
    void this.#size.run();
  }

  protected override render(): TemplateResult {
    const { storage, encrypted, damaged } = this.#status.value ?? {};
    const { pending, value: outcome, error } = this.#task;
    const { formats } = this;
    const size = this.#size.value;
    const yesOrNo = (is: boolean | undefined): string => (is ? texts.yes : texts.no);
    const task = (text: string, run: Task): TemplateResult =>
      action(text, () => this.#task.run(run), pending);
    const persist: Task = async () =>
      (await this.db.requestPersistence()) ? undefined : texts.storagePersistRefused;
    return html`
      ${facts([
        [texts.storageDatabase, size === undefined ? '–' : formats.size(size)],
        [
          texts.storageSite,
          storage ? texts.storageOf(formats.size(storage.usage), formats.size(storage.quota)) : '–',
        ],
        [texts.storagePersistent, yesOrNo(storage?.persistent)],
        [texts.storageEncrypted, yesOrNo(encrypted)],
      ])}
      ${damaged?.map((part) => alertOf(part))}
      <div class="bar" ?hidden=${!storage || storage.persistent}>
        ${task(texts.storagePersist, persist)}
      </div>
      <h2>${texts.storageBackupAndRestore}</h2>
      <div class="bar">
        ${task(texts.storageBackup, (signal) => this.#export('backup', 'holdfast', signal))}
        ${task(texts.storageExportSqlite, (signal) => this.#export('exportSqlite', 'sqlite', signal))}
        ${fileButton({
          text: texts.storageRestore,
          onFile: (file) => pending || this.#task.run((signal) => this.#restore(file, signal)),
        })}
        ${pending ? action(texts.cancel, () => this.#task.cancel()) : nothing}
      </div>
      ${alertOf(error)}
      <p class="muted" role="status">${outcome}</p>
      ${this.confirmation()}
    `;
  }

  async #export(
    form: 'backup' | 'exportSqlite',
    extension: string,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const transfer = await import('../base/lazy-transfer.js');
    const stamp = new Date().toISOString().slice(0, 19).replaceAll(':', '-');
    download(await transfer[form](this.db, { signal }), `database-${stamp}.${extension}`);
  }

  async #restore(file: File, signal: AbortSignal | undefined): Promise<string | void> {
    if (!(await this.confirm(texts.storageRestoreQuestion(file.name), texts.storageRestoreConfirm)))
      return;
    const { restore } = await import('../base/lazy-transfer.js');
    try {
      await restore(this.db, file, { signal });
    } catch (error) {
      if (!isHoldfastError(error, 'WRONG_KEY')) throw error;
      const request = { message: texts.storagePassphrase, secret: true };
      const passphrase = await this.querySelector('hf-prompt-dialog')!.onPrompt(request);
      if (typeof passphrase !== 'string') return;
      await restore(this.db, file, { signal, passphrase });
    }
    await this.#size.run();
    return texts.storageRestored;
  }
}

define('hf-inspector-storage', StoragePanel);
