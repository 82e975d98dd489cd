import {
  css,
  type CSSResultGroup,
  html,
  nothing,
  type PropertyDeclarations,
  type TemplateResult,
} from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { repeat } from 'lit/directives/repeat.js';
import {
  type AnyDatabase,
  type ColumnDescription,
  type Fields,
  ownValue,
} from '../base/any-database.js';
import { define, innerUpdates, LocalizedElement } from '../base/element.js';
import { byContent, byReference } from '../base/equality.js';
import { alertOf, isHoldfastError, messageOf, unknownColumn } from '../base/errors.js';
import { DIALOG_PARTS } from '../base/parts.js';
import { texts } from '../base/texts.js';
import { controls, theme } from '../base/theme.js';
import type { HfCollisionDialog } from '../dialogs/hf-collision-dialog.js';
import { withResolutions } from '../dialogs/with-resolutions.js';
import '../dialogs/hf-collision-dialog.js';
import { fieldStyles } from '../fields/field-styles.js';
import { FormInput } from '../fields/form-input.js';
import { formatsOf } from '../values/formats.js';
import { FormRecord } from './form-record.js';

const styles = css`
  form {
    outline: none;
  }
  .actions {
    justify-content: end;
  }
`;

/** `<hf-form>`: creates or edits one record, with a field for each column. */
export class HfForm extends LocalizedElement {
  static override styles: CSSResultGroup = [theme, controls, fieldStyles, styles];
  static override properties: PropertyDeclarations = {
    db: byReference,
    table: {},
    recordId: byContent,
    values: byContent,
    fields: byContent,
    labels: byContent,
    mode: {},
  };

  declare db: AnyDatabase | undefined;
  declare table: string | undefined;
  /** The record to edit. Without it the form creates one. */
  declare recordId: unknown;
  /** Values to start from. Those of columns that have no field are saved too. */
  declare values: Fields | undefined;
  /** The columns to show, in order. All that are not generated unless given. */
  declare fields: readonly string[] | undefined;
  /** Labels by column name. */
  declare labels: Readonly<Record<string, string>> | undefined;
  /** `'draft'`, the default, merges on saving. `'lock'` keeps others out until save or cancel. */
  declare mode: 'draft' | 'lock' | undefined;

  readonly #record = new FormRecord(this, () => this.#clear());
  #input = new FormInput(this);
  #failure: unknown;
  #saving = false;
  /** The record has been saved, and with it the preset values. */
  #saved = false;
  /**
   * It increases when the input is dropped. That recreates the fields, so that none keeps a
   * half-typed date.
   */
  #resetCount = 0;
  /** The options of a `focus()` that waits for the fields. */
  #focusing: FocusOptions | undefined;

  /** Whether there is input that is not saved. */
  get dirty(): boolean {
    return this.#input.differsFrom((name) => this.#initialValue(name));
  }

  /** Puts the focus on the first field that can be edited, as soon as the record is there. */
  override focus(options: FocusOptions = {}): void {
    if (!this.isConnected) return;
    this.#focusing = options;
    this.requestUpdate();
    this.performUpdate();
    // The form element keeps the focus until the fields are ready. If the user moves the focus
    // first, it is not taken back.
    this.find('form')?.focus(options);
  }

  /** Drops the input, and reads or locks the record again. */
  reset(): void {
    this.#clear();
    void this.#record.open();
  }

  /** Does what the Save button does. Resolves to whether the input was stored. */
  async save(): Promise<boolean> {
    const { editor, isNew } = this.#record;
    if (!editor || this.#saving) return false;
    const input = this.#input;
    this.#failure = undefined;
    this.#saving = true;
    this.requestUpdate();
    try {
      const values = input.collect(this.#columns, this.#presets, isNew);
      if (!values) return false;
      const sent = new Map(input.entered);
      const dialog = this.find<HfCollisionDialog>('hf-collision-dialog')!;
      const outcome = await withResolutions(dialog, (resolve) => editor.save(values, resolve));
      if (!outcome) return false;
      const { result: record } = outcome;
      // The form may have moved on to another record meanwhile.
      if (input === this.#input) this.#afterSave(record, sent);
      if (record) this.emit('hf-saved', { record });
      else this.emit('hf-cancelled');
      return record !== undefined;
    } catch (error) {
      this.#showError(error, input);
      return false;
    } finally {
      if (input === this.#input) this.#saving = false;
      void input.showProblems();
    }
  }

  protected override render(): TemplateResult {
    const { description, editor, record, error } = this.#record;
    const unknown = description && this.fields?.find((name) => !this.#record.knows(name));
    const failure = unknown ? unknownColumn(description, unknown) : (error ?? this.#failure);
    const fields = repeat(
      editor || record ? this.#columns : [],
      ({ name }) => name,
      (column) => this.#field(column),
    );
    return html`
      <form class="stack" part="form" tabindex="-1" novalidate @submit=${this.#onSubmit}>
        ${this.#lockNotice()}
        <div class="fields" part="fields">${keyed(this.#resetCount, fields)}</div>
        <slot></slot>
        ${alertOf(failure)}
        <div class="bar actions" part="actions">
          <slot name="actions"></slot>
          <span class="grow muted small" role="status">
            ${this.#saving ? texts.saving : this.#saved && !this.dirty ? texts.formSaved : ''}
          </span>
          <button type="button" part="button" aria-disabled=${this.#saving} @click=${this.#cancel}>
            ${texts.cancel}
          </button>
          <button
            class="primary"
            part="button primary"
            aria-disabled=${this.#saving || !(editor || this.#isUnlocked)}
          >
            ${this.#isUnlocked ? texts.edit : texts.save}
          </button>
        </div>
      </form>
      <hf-collision-dialog
        exportparts=${DIALOG_PARTS}
        .db=${this.db}
        .labels=${this.labels}
      ></hf-collision-dialog>
    `;
  }

  protected override updated(): void {
    if (!this.#focusing || this.#record.loading) return;
    void this.#passFocusOn(this.#focusing);
    this.#focusing = undefined;
  }

  async #passFocusOn(options: FocusOptions): Promise<void> {
    const form = this.find('form')!;
    await innerUpdates(form);
    if (this.shadowRoot!.activeElement === form)
      this.find('form :enabled:not(fieldset)')?.focus(options);
  }

  /**
   * Whether the lock was released by saving or cancelling, so that the user must press Edit to get
   * it again.
   */
  get #isUnlocked(): boolean {
    const { locks, editor, record, holder, error } = this.#record;
    return locks && !editor && !holder && record !== undefined && error === undefined;
  }

  get #columns(): ColumnDescription[] {
    const all = this.#record.description?.columns ?? [];
    if (!this.fields) return all.filter(({ generated }) => !generated);
    return this.fields.flatMap((name) => this.#columnOf(name) ?? []);
  }

  #columnOf(name: string): ColumnDescription | undefined {
    return this.#record.description?.columns.find((column) => column.name === name);
  }

  get #presets(): Fields {
    return this.#saved && !this.#record.isNew ? {} : (this.values ?? {});
  }

  #initialValue(name: string): unknown {
    const { record } = this.#record;
    const preset = ownValue(this.#presets, name);
    if (preset !== undefined) return preset;
    return record ? record[name] : this.#columnOf(name)?.default;
  }

  #field(column: ColumnDescription): TemplateResult {
    const { editor, isNew, description } = this.#record;
    const fixed = !editor || (!isNew && description!.key.includes(column.name));
    const start = this.#initialValue(column.name);
    // The field may stay empty if the engine generates a default for it.
    const generated = isNew && column.optional && start === undefined;
    return this.#input.field(generated ? { ...column, generated } : column, start, fixed);
  }

  #lockNotice(): TemplateResult | typeof nothing {
    const { holder, locks, editor } = this.#record;
    if (!holder) {
      if (!locks || !editor) return nothing;
      return html`<p class="muted small" part="lock" role="status">
        ${editor.hasLock ? texts.formLockHeld : texts.formLockLost}
      </p>`;
    }
    const since = formatsOf(this.locale).moment(holder.since);
    return html`<p class="notice" part="lock" role="alert">
      ${texts.formLockedBy(holder.user ?? texts.someone, since)}
      ${editor ? texts.formSavesWhenFree : texts.formOpensWhenFree}
    </p>`;
  }

  #afterSave(record: Fields | undefined, sent: ReadonlyMap<string, unknown>): void {
    // What was typed while the save was under way is not saved yet.
    const { entered } = this.#input;
    for (const [name, value] of sent) if (entered.get(name) === value) entered.delete(name);
    if (!this.#record.saved(record)) entered.clear();
    this.#saved = record !== undefined;
  }

  #showError(error: unknown, input: FormInput): void {
    const isOurs =
      input === this.#input && isHoldfastError(error) && this.#record.isRelated(error.table);
    const named = isOurs ? (error.fields ?? [error.field]) : [];
    const affected = this.#columns.filter(({ name }) => named.includes(name));
    for (const { name } of affected) input.problems.set(name, messageOf(error));
    if (affected.length === 0) this.#failure = error;
  }

  #clear(): void {
    this.#input = new FormInput(this);
    this.#failure = undefined;
    this.#saving = false;
    this.#saved = false;
    this.#resetCount += 1;
  }

  #onSubmit(event: Event): void {
    event.preventDefault();
    if (this.#isUnlocked) this.reset();
    else void this.save();
  }

  #cancel(): void {
    // A running save cannot be undone, so Cancel must not appear to undo it.
    if (this.#saving) return;
    this.#clear();
    if (this.#record.locks) this.#record.release();
    else void this.#record.open();
    this.emit('hf-cancelled');
  }
}

define('hf-form', HfForm);
