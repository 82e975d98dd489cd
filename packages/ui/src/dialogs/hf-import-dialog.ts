import {
  css,
  type CSSResultGroup,
  html,
  nothing,
  type PropertyDeclarations,
  type TemplateResult,
} from 'lit';
import { live } from 'lit/directives/live.js';
import { HoldfastError } from '../../../engine/src/index.js';
import type {
  CsvImportOptions,
  CsvPreview,
  ImportProgress,
  ImportResult,
} from '../../../transfer/src/index.js';
import { type AnyDatabase, ownValue } from '../base/any-database.js';
import { define } from '../base/element.js';
import { byContent, byReference } from '../base/equality.js';
import { alertOf } from '../base/errors.js';
import { fileButton } from '../base/file-button.js';
import { facts, plainTable, plainTableStyles } from '../base/plain-table.js';
import { texts } from '../base/texts.js';
import { CallController } from '../controllers/call-controller.js';
import { fieldStyles } from '../fields/field-styles.js';
import { button, type DialogView, ModalDialog, submitButton } from '../modal/modal-dialog.js';
import { formatsOf } from '../values/formats.js';
import { showValue } from '../values/show-value.js';
import { CsvImport } from './csv-import.js';
import { settingSelect } from './import-settings.js';

const PREVIEW_ROWS = 5;
const PROBLEMS_AT_A_TIME = 100;

const styles = css`
  :host {
    --_dialog-width: 44rem;
    --_fact-width: 6rem;
  }
  .drop {
    display: grid;
    justify-items: center;
    gap: 0.5rem;
    padding: 2.5rem 1rem;
    border: 1px dashed var(--_outline);
    border-radius: var(--_radius);
    background: var(--_shade);
  }
  .mapping {
    grid-template-columns: repeat(auto-fill, minmax(9rem, 1fr));
    align-items: end;
    gap: 0.75rem;
    overflow-wrap: anywhere;
  }
  .preview td {
    overflow: hidden;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
`;

/** `<hf-import-dialog>`: imports a CSV file, with a preview, column mapping, progress and the rejected rows. */
export class HfImportDialog extends ModalDialog {
  static override styles: CSSResultGroup = [
    ModalDialog.styles,
    fieldStyles,
    plainTableStyles,
    styles,
  ];
  static override properties: PropertyDeclarations = {
    db: byReference,
    table: {},
    labels: byContent,
  };

  declare db: AnyDatabase | undefined;
  declare table: string | undefined;
  /** Labels by column name. */
  declare labels: Readonly<Record<string, string>> | undefined;

  #session: object | undefined;
  #import: CsvImport | undefined;
  #problemsShown = PROBLEMS_AT_A_TIME;
  #step = '';
  readonly #reading = new CallController(this, async (_, file: File) => {
    if (this.#import?.file !== file) this.#import = new CsvImport(this.db!, this.table!, file);
    await this.#import.read();
  });
  readonly #running = new CallController(this, async ({ signal, onProgress }) => {
    const result = await this.#import!.run({ signal, onProgress });
    this.emit('hf-imported', result);
    return result;
  });

  /** Opens the dialog, at the preview if it is given a file. */
  show(file?: File): void {
    if (!this.db || !this.table) {
      throw new HoldfastError('MISUSE', "show() needs the dialog's db and table.");
    }
    if (this.#running.pending) return;
    this.#session ??= {};
    this.#import = undefined;
    this.#problemsShown = PROBLEMS_AT_A_TIME;
    this.#running.reset();
    this.#reading.reset();
    if (file) void this.#reading.run(file);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#running.cancel();
    this.#session = undefined;
  }

  protected override get subject(): object | undefined {
    return this.#session;
  }

  protected override dismiss(): void {
    if (this.#running.pending) {
      this.#running.cancel();
    } else {
      this.#session = undefined;
      this.#import = undefined;
    }
    this.requestUpdate();
  }

  protected override view(): DialogView {
    const title = texts.importTitle(texts.label(this.table ?? ''));
    const cancel = button(texts.cancel, () => this.dismiss());
    const { pending, value: result } = this.#running;
    const job = this.#import;
    if (pending) return { title, content: this.#progress(), actions: cancel };
    if (result) {
      const again = button(texts.importAnother, () => this.show());
      const actions = [again, submitButton(texts.close, { autofocus: true })];
      return { title, content: this.#result(result), actions, onSubmit: () => this.dismiss() };
    }
    if (!job) return { title, content: this.#dropZone(), actions: cancel };
    return {
      title,
      content: this.#choices(job),
      actions: [cancel, submitButton(texts.importStart, { disabled: !job.ready })],
      onSubmit: () => job.ready && this.#running.run(),
    };
  }

  /** Moves the focus when the step changes, because the control that had it has been replaced. */
  protected override updated(): void {
    super.updated();
    const step = [this.#running.pending, !this.#running.value, !this.#import?.preview].join();
    if (step === this.#step) return;
    this.#step = step;
    const wanted = ['.unsettled', '[autofocus]', 'select', 'input', 'button'];
    wanted
      .map((selector) => this.find(selector))
      .find(Boolean)
      ?.focus();
  }

  #labels(columns: readonly (string | { readonly name: string })[]): string {
    const names = columns.map((column) => (typeof column === 'string' ? column : column.name));
    return names.map((name) => ownValue(this.labels, name) ?? texts.label(name)).join(', ');
  }

  #fileButton(): TemplateResult {
    const accept = '.csv,.tsv,.txt,text/csv';
    return fileButton({ text: texts.importChoose, accept, onFile: (file) => this.show(file) });
  }

  #dropZone(): TemplateResult {
    const drop = (event: DragEvent): void => {
      event.preventDefault();
      if (event.type === 'drop') this.show(event.dataTransfer?.files[0]);
    };
    return html`<div class="drop" part="drop" @dragover=${drop} @drop=${drop}>
        ${this.#fileButton()} <span class="muted small">${texts.importDrop}</span>
      </div>
      ${alertOf(this.#reading.error)}`;
  }

  #choices(job: CsvImport): TemplateResult {
    const { error, cancelled } = this.#running;
    const changeSettings = (settings: CsvImportOptions): unknown => {
      job.settings = settings;
      this.#running.reset();
      return this.#reading.run(job.file);
    };
    return html`<div class="bar">
        <span class="grow wraps">${showValue(job.file, undefined, formatsOf(this.locale))}</span>
        ${this.#fileButton()}
      </div>
      ${cancelled ? html`<p class="notice" role="alert">${texts.importCancelled}</p>` : nothing}
      ${alertOf(error ?? this.#reading.error)}
      ${error === undefined ? nothing : html`<p class="muted small">${texts.importFailed}</p>`}
      ${[...job.neededOptions].map((option) => settingSelect(option, job.settings, changeSettings))}
      ${job.preview ? this.#mapping(job, job.preview) : nothing}`;
  }

  #mapping(job: CsvImport, { headings, rows }: CsvPreview): TemplateResult {
    const { columns, keys, missing, duplicated, updateBy } = job;
    const select = <Value>(
      choices: readonly (readonly [Value, string])[],
      current: Value,
      choose: (value: Value) => unknown,
      name?: string,
    ): TemplateResult => {
      const change = ({ target }: Event): void => {
        choose(choices[(target as HTMLSelectElement).selectedIndex]![0]);
        this.requestUpdate();
      };
      return html`<select part="input" aria-label=${name ?? nothing} @change=${change}>
        ${choices.map(([value, text]) => html`<option .selected=${live(value === current)}>${text}</option>`)}
      </select>`;
    };
    const targets = columns.map(({ name }) => [name, this.#labels([name])] as const);
    const target = (heading: string): TemplateResult =>
      html`<label class="stack tight">
        <span class="label">${heading}</span>
        ${select(
          [[null, texts.importLeaveOut], ...targets],
          job.mapping.get(heading) ?? null,
          (column) => job.mapping.set(heading, column),
          texts.importColumnFor(heading),
        )}
      </label>`;
    const updates = keys.map((key) => [key, texts.importUpdateBy(this.#labels(key))] as const);
    const cells = rows.slice(0, PREVIEW_ROWS).map((row) => row.cells);
    return html`<div class="preview">${plainTable(texts.importPreview, headings, cells)}</div>
      <div class="fields mapping" role="group" aria-label=${texts.importColumns}>
        ${headings.map(target)}
      </div>
      ${alertOf(missing.length > 0 ? texts.importMissing(this.#labels(missing)) : undefined)}
      ${alertOf(duplicated.length > 0 ? texts.importTwice(this.#labels(duplicated)) : undefined)}
      <label class="stack tight" ?hidden=${keys.length === 0}>
        <span class="label">${texts.importExisting}</span>
        ${select([[undefined, texts.importOnlyAdd], ...updates], updateBy, (key) => (job.updateBy = key))}
      </label>
      <label class="check">
        <input
          type="checkbox"
          .checked=${job.skipBadRows}
          @change=${() => (job.skipBadRows = !job.skipBadRows)}
        />
        ${texts.importSkipBadRows}
      </label>`;
  }

  #progress(): TemplateResult {
    const {
      rows = 0,
      bytes,
      totalBytes,
    } = (this.#running.progress ?? {}) as Partial<ImportProgress>;
    return html`<label class="stack tight">
      ${texts.importProgress(rows, formatsOf(this.locale).number(rows))}
      <progress part="progress" max=${totalBytes ?? 1} value=${bytes ?? nothing}></progress>
    </label>`;
  }

  #result({ created, updated, skipped, problems }: ImportResult): TemplateResult {
    const formats = formatsOf(this.locale);
    const rejected = problems
      .slice(0, this.#problemsShown)
      .map(({ line, heading, field, value, message }) => [
        line,
        heading ?? field,
        showValue(value, undefined, formats),
        message,
      ]);
    const headings = [texts.importLine, texts.importColumn, texts.importValue, texts.importProblem];
    const more = (): void => {
      this.#problemsShown += PROBLEMS_AT_A_TIME;
      this.requestUpdate();
    };
    return html`<div role="status">
        ${facts([
          [texts.importCreated, formats.number(created)],
          [texts.importUpdated, formats.number(updated)],
          [texts.importSkipped, formats.number(skipped)],
        ])}
      </div>
      ${problems.length > 0 ? plainTable(texts.importProblems, headings, rejected) : nothing}
      ${problems.length > rejected.length ? button(texts.showMore, more) : nothing}`;
  }
}

define('hf-import-dialog', HfImportDialog);
