import { html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import type { FileInfo } from '../../../engine/src/index.js';
import { type AnyDatabase, type ColumnDescription, untyped } from '../base/any-database.js';
import { download } from '../base/download.js';
import { define, InnerElement } from '../base/element.js';
import { byReference } from '../base/equality.js';
import { messageOf } from '../base/errors.js';
import { fileButton } from '../base/file-button.js';
import { texts } from '../base/texts.js';
import { CallController } from '../controllers/call-controller.js';
import { formatsOf } from '../values/formats.js';
import { showValue } from '../values/show-value.js';
import { isRequired } from './blank-values.js';
import type { Control } from './control.js';
import './hf-reference.js';
import { scalarInput } from './scalar-input.js';

/**
 * A schema does not say which text columns need several lines, so that is guessed from their names.
 */
const LONG_TEXT_NAME = /(notes?|description|comments?|remarks?|details|body)$/i;

let fields = 0;

/** The label, control and error message of one column. Its owner keeps the value. */
export class HfField extends InnerElement {
  static override properties = {
    db: byReference,
    column: byReference,
    label: {},
    value: byReference,
    error: {},
    disabled: { type: Boolean },
    onValue: byReference,
  };

  declare db: AnyDatabase | undefined;
  declare column: ColumnDescription;
  declare label: string;
  declare value: unknown;
  declare error: string | undefined;
  declare disabled: boolean;
  declare onValue: Control['onValue'];

  readonly #id = `field${++fields}`;
  readonly #transfer = new CallController(this, (_, step: () => Promise<void>) => step());

  override focus(): void {
    this.find('input, select, textarea, button')?.focus();
  }

  protected override render(): TemplateResult {
    const { error: failure } = this.#transfer;
    const error = this.error ?? (failure === undefined ? undefined : messageOf(failure));
    const control: Control = {
      id: this.#id,
      value: this.value,
      disabled: this.disabled,
      required: isRequired(this.column),
      errorId: error === undefined ? undefined : `${this.#id}-error`,
      onValue: this.onValue,
    };
    const message = control.errorId
      ? html`<p id=${control.errorId} class="problem" part="field-error">${error}</p>`
      : nothing;
    const { type, nullable, reference, name } = this.column;
    const label = control.required ? 'label needed' : 'label';

    if (type.kind === 'array' || type.kind === 'file' || type.kind === 'bytes') {
      return html`<fieldset
        class="stack tight"
        aria-describedby=${control.errorId ?? nothing}
        ?disabled=${this.disabled}
      >
        <legend class=${label} part="label">${this.label}</legend>
        ${type.kind === 'array' ? this.#items(control) : this.#attachment()} ${message}
      </fieldset>`;
    }
    if (type.kind === 'boolean' && !nullable) return html`${this.#checkbox(control)}${message}`;

    const multiline = type.kind === 'json' || (type.kind === 'text' && LONG_TEXT_NAME.test(name));
    const input =
      reference && this.db
        ? html`<hf-reference
            .db=${this.db}
            .table=${reference.table}
            .label=${this.label}
            .control=${control}
          ></hf-reference>`
        : scalarInput({ ...control, type, multiline, formats: formatsOf(this.locale) });
    return html`<div class=${multiline ? 'stack tight wide' : 'stack tight'}>
      <label class=${label} part="label" for=${this.#id}>${this.label}</label>
      ${input} ${message}
    </div>`;
  }

  #checkbox({ value, disabled, errorId, onValue }: Control): TemplateResult {
    return html`<label class="check" part="label">
      <input
        type="checkbox"
        ?disabled=${disabled}
        aria-invalid=${errorId !== undefined}
        aria-describedby=${errorId ?? nothing}
        .checked=${live(value === true)}
        @change=${(event: Event) => onValue((event.target as HTMLInputElement).checked)}
      />
      ${this.label}
    </label>`;
  }

  #items(control: Control): TemplateResult {
    const { element, length } = this.column.type;
    const items =
      (this.value as unknown[] | null) ?? Array.from({ length: length ?? 0 }, () => null);
    const change = async (next: unknown[], focused: string): Promise<void> => {
      this.onValue(next);
      this.value = next;
      await this.updateComplete;
      this.find(focused)?.focus();
    };
    const item = (value: unknown, at: number): TemplateResult => {
      const name = texts.fieldItem(this.label, at + 1);
      const input = scalarInput({
        ...control,
        id: `${this.#id}-${at}`,
        name,
        value,
        type: element!,
        formats: formatsOf(this.locale),
        onValue: (next) => this.onValue(items.with(at, next)),
      });
      const remove = (): unknown => change(items.toSpliced(at, 1), '.add');
      return html`<div class="bar">
        <div class="grow">${input}</div>
        ${length === undefined ? removeButton(name, remove) : nothing}
      </div>`;
    };
    const add = (): unknown => change([...items, null], `#${this.#id}-${items.length}`);
    return html`${items.map(item)}
      <div ?hidden=${length !== undefined}>
        <button type="button" class="add" part="button" @click=${add}>${texts.fieldAddItem}</button>
      </div>`;
  }

  #attachment(): TemplateResult {
    const { value, column } = this;
    const take = async (file: File): Promise<void> =>
      this.onValue(column.type.kind === 'file' ? file : new Uint8Array(await file.arrayBuffer()));
    const choose = fileButton({
      text: texts.fieldChooseFile,
      onFile: (file) => this.#transfer.run(() => take(file)),
    });
    if (value === null || value === undefined) return html`<div class="bar">${choose}</div>`;
    const remove = (): void => {
      this.onValue(null);
      this.value = null;
      void this.updateComplete.then(() => this.focus());
    };
    return html`<div class="bar">
      <button
        type="button"
        class="quiet wraps grow"
        part="button"
        title=${texts.fieldDownload}
        @click=${() => this.#transfer.run(() => this.#download())}
      >
        ${showValue(value, column.type, formatsOf(this.locale))}
      </button>
      ${removeButton(this.label, remove)}
    </div>`;
  }

  async #download(): Promise<void> {
    const value = this.value as FileInfo | File | Uint8Array<ArrayBuffer>;
    if (value instanceof Uint8Array) return download(new Blob([value]), this.column.name);
    const content = value instanceof Blob ? value : await untyped(this.db!).readFile(value);
    download(content, value.name || this.column.name);
  }
}

function removeButton(what: string, remove: () => unknown): TemplateResult {
  return html`<button
    type="button"
    class="quiet"
    part="button"
    aria-label=${texts.fieldRemove(what)}
    @click=${remove}
  >
    ✕
  </button>`;
}

define('hf-field', HfField);
