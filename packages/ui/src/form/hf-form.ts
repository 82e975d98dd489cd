import { css, html, nothing, type TemplateResult } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { repeat } from 'lit/directives/repeat.js';
import { alike, byContent, byReference } from '../base/alike.js';
import {
  type AnyDatabase,
  type ColumnDescription,
  type Fields,
  own,
} from '../base/any-database.js';
import { define, LocalizedElement } from '../base/element.js';
import { alertOf, isFailure, messageOf } from '../base/failures.js';
import { texts } from '../base/texts.js';
import { controls, theme } from '../base/theme.js';
import { type HfCollisionDialog, withResolutions } from '../dialogs/hf-collision-dialog.js';
import { DIALOG_PARTS } from '../dialogs/modal-dialog.js';
import { unknownColumn } from '../table/columns.js';
import { formatsOf } from '../values/formats.js';
import { Unreadable } from '../values/read-value.js';
import { labelOf } from '../values/show-value.js';
import { settle } from './blank-values.js';
import { fieldStyles } from './field-styles.js';
import { FormRecord } from './form-record.js';
import './hf-field.js';

const styles = css`
  .actions {
    justify-content: end;
  }
`;

/** `<hf-form>`: creates or edits one record, with a field for each column. */
export class HfForm extends LocalizedElement {
  static override styles = [theme, controls, fieldStyles, styles];
  static override properties = {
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
  /** What the user has entered. A new map stands for a new round of editing. */
  #input = new Map<string, unknown>();
  #problems = new Map<string, string>();
  #failure: unknown;
  #state: 'editing' | 'saving' | 'saved' = 'editing';

  /** Whether there is input that is not saved. */
  get dirty(): boolean {
    return [...this.#input].some(([name, value]) => !alike(value, this.#startOf(name) ?? null));
  }

  /** Drops the input, and reads or locks the record again. */
  reset(): void {
    this.#clear();
    void this.#record.open();
  }

  /** Does what the Save button does. Resolves to whether the input was stored. */
  async save(): Promise<boolean> {
    const { edit, locks } = this.#record;
    if (!edit || this.#state === 'saving') return false;
    const input = this.#input;
    this.#problems = new Map();
    this.#failure = undefined;
    this.#state = 'saving';
    this.requestUpdate();
    try {
      const values = this.#collect();
      if (this.#problems.size > 0) return false;
      const entered = new Map(input);
      const dialog = this.find<HfCollisionDialog>('hf-collision-dialog')!;
      const saved = await withResolutions(dialog, (resolve) => edit.save(values, resolve));
      if (!saved) return false;
      if (input === this.#input) {
        this.#clear();
        this.#state = 'saved';
        if (!this.#record.isNew) this.#record.record = saved.result ?? edit.record;
        if (locks || !saved.result) this.#record.release();
        else if (!this.#record.isNew) this.#keepLater(input, entered);
        if (!saved.result) this.#record.error = texts.recordGone;
      }
      if (saved.result) this.emit('hf-saved', { record: saved.result });
      else this.emit('hf-cancel');
      return saved.result !== undefined;
    } catch (error) {
      if (input === this.#input) this.#blame(error);
      return false;
    } finally {
      if (input === this.#input) this.#state = 'editing';
      void this.#showOutcome();
    }
  }

  protected override render(): TemplateResult {
    const { description, edit, record, error } = this.#record;
    const unknown = description && this.fields?.find((name) => !this.#columnOf(name));
    const failure = unknown ? unknownColumn(description, unknown) : (error ?? this.#failure);
    const fields = repeat(
      edit || record ? this.#columns : [],
      ({ name }) => name,
      (column) => this.#field(column),
    );
    return html`
      <form class="stack" part="form" novalidate @submit=${this.#onSubmit}>
        ${this.#lockNotice()}
        <div class="fields" part="fields">${keyed(this.#round, fields)}</div>
        <slot></slot>
        ${alertOf(failure)}
        <div class="bar actions" part="actions">
          <slot name="actions"></slot>
          <span class="grow muted small" role="status">
            ${this.#state === 'editing' || error !== undefined ? '' : texts[this.#state]}
          </span>
          <button type="button" part="button" @click=${this.#cancel}>${texts.cancel}</button>
          <button
            class="primary"
            part="button primary"
            aria-disabled=${this.#state === 'saving' || !(edit || this.#atRest)}
          >
            ${this.#atRest ? texts.edit : texts.save}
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

  /** Rises when the input is dropped, so that no field keeps half-typed text. */
  #round = 0;

  /** The lock was given up by saving or cancelling. */
  get #atRest(): boolean {
    const { locks, edit, record, holder, error } = this.#record;
    return locks && !edit && !holder && record !== undefined && error === undefined;
  }

  get #columns(): ColumnDescription[] {
    const all = this.#record.description?.columns ?? [];
    if (!this.fields) return all.filter(({ generated }) => !generated);
    return this.fields.flatMap((name) => this.#columnOf(name) ?? []);
  }

  #columnOf(name: string): ColumnDescription | undefined {
    return this.#record.description?.columns.find((column) => column.name === name);
  }

  #startOf(name: string): unknown {
    const { record } = this.#record;
    const preset = record && this.#state === 'saved' ? undefined : own(this.values, name);
    if (preset !== undefined) return preset;
    return record ? record[name] : this.#columnOf(name)?.default;
  }

  #field(column: ColumnDescription): TemplateResult {
    const { name } = column;
    const { edit, record, description } = this.#record;
    return html`<hf-field
      part="field"
      .db=${this.db}
      .column=${column}
      .label=${own(this.labels, name) ?? labelOf(name, column)}
      .value=${this.#input.has(name) ? this.#input.get(name) : this.#startOf(name)}
      .error=${this.#problems.get(name)}
      .disabled=${!edit || (record !== undefined && description!.key.includes(name))}
      .onValue=${(value: unknown) => this.#enter(name, value)}
    ></hf-field>`;
  }

  #lockNotice(): TemplateResult | typeof nothing {
    const { holder, locks, edit } = this.#record;
    if (!holder) {
      return locks && edit
        ? html`<p class="muted small" part="lock">${texts.lockHeld}</p>`
        : nothing;
    }
    const since = formatsOf(this.locale).moment(holder.since);
    return html`<p class="notice" part="lock" role="alert">
      ${texts.lockedBy(holder.user ?? texts.someone, since)}
      ${locks ? texts.opensWhenFree : texts.savesWhenFree}
    </p>`;
  }

  #enter(name: string, value: unknown): void {
    this.#input.set(name, value);
    this.#problems.delete(name);
    if (this.#state === 'saved') this.#state = 'editing';
    this.requestUpdate();
  }

  /** The values to store. A field that was not touched is not among them, so it stays exactly as it is. */
  #collect(): Fields {
    const values = new Map(Object.entries(this.values ?? {}));
    for (const column of this.#columns) {
      const { name, optional, nullable } = column;
      const value = this.#input.has(name) ? this.#input.get(name) : values.get(name);
      const isBlank = value === undefined || (value === null && !nullable);
      if (this.#record.isNew ? isBlank && optional : value === undefined) {
        values.delete(name);
        continue;
      }
      const settled = settle(value, column);
      if (settled instanceof Unreadable) this.#problems.set(name, settled.problem);
      else values.set(name, settled);
    }
    return Object.fromEntries(values);
  }

  #blame(error: unknown): void {
    const isOurs = isFailure(error) && error.table === this.table;
    const named = isOurs ? (error.fields ?? [error.field]) : [];
    const blamed = this.#columns.filter(({ name }) => named.includes(name));
    for (const { name } of blamed) this.#problems.set(name, messageOf(error));
    if (blamed.length === 0) this.#failure = error;
  }

  /** What was typed while a save was under way is not saved yet. */
  #keepLater(input: ReadonlyMap<string, unknown>, saved: ReadonlyMap<string, unknown>): void {
    for (const [name, value] of input) if (value !== saved.get(name)) this.#enter(name, value);
  }

  async #showOutcome(): Promise<void> {
    this.requestUpdate();
    await this.updateComplete;
    const at = this.#columns.findIndex(({ name }) => this.#problems.has(name));
    this.renderRoot.querySelectorAll<HTMLElement>('hf-field')[at]?.focus();
  }

  #clear(): void {
    this.#input = new Map();
    this.#problems = new Map();
    this.#failure = undefined;
    this.#state = 'editing';
  }

  #onSubmit(event: Event): void {
    event.preventDefault();
    if (this.#atRest) this.reset();
    else void this.save();
  }

  #cancel(): void {
    this.#clear();
    this.#round += 1;
    if (this.#record.locks) this.#record.release();
    else void this.#record.open();
    this.emit('hf-cancel');
  }
}

define('hf-form', HfForm);
