import { html, type TemplateResult } from 'lit';
import {
  type AnyDatabase,
  type ColumnDescription,
  type Fields,
  ownValue,
} from '../base/any-database.js';
import { equalByContent } from '../base/equality.js';
import { InvalidInput } from '../values/read-value.js';
import { labelOf } from '../values/show-value.js';
import { valueToStore } from './blank-values.js';
import './hf-field.js';
import type { HfField } from './hf-field.js';

interface Host extends HTMLElement {
  readonly db: AnyDatabase | undefined;
  readonly labels: Readonly<Record<string, string>> | undefined;
  readonly updateComplete: Promise<unknown>;
  requestUpdate(): void;
}

/** What a user has entered in a set of fields, and what is wrong with it. */
export class FormInput {
  readonly entered = new Map<string, unknown>();
  readonly problems = new Map<string, string>();
  readonly #host: Host;

  constructor(host: Host) {
    this.#host = host;
  }

  /** `start` is what the field shows until it is touched. */
  field(column: ColumnDescription, start: unknown, disabled = false): TemplateResult {
    const { name } = column;
    const enter = (value: unknown): void => {
      this.entered.set(name, value);
      this.problems.delete(name);
      this.#host.requestUpdate();
    };
    return html`<hf-field
      part="field"
      .db=${this.#host.db}
      .column=${column}
      .label=${ownValue(this.#host.labels, name) ?? labelOf(name, column)}
      .value=${this.entered.has(name) ? this.entered.get(name) : start}
      .error=${this.problems.get(name)}
      .disabled=${disabled}
      .onValue=${enter}
    ></hf-field>`;
  }

  differsFrom(startOf: (name: string) => unknown): boolean {
    return [...this.entered].some(([name, value]) => !equalByContent(value, startOf(name) ?? null));
  }

  /**
   * The values to store, or `undefined` if there are problems. A field of a stored record that was
   * not touched is not among them, so it stays exactly as it is.
   */
  collect(
    columns: readonly ColumnDescription[],
    presets: Fields,
    isNew: boolean,
  ): Fields | undefined {
    const values = new Map(Object.entries(presets));
    this.problems.clear();
    for (const column of columns) {
      const { name, optional, nullable } = column;
      const value = this.entered.has(name) ? this.entered.get(name) : values.get(name);
      const isBlank = value === undefined || (value === null && !nullable);
      values.delete(name);
      if (isNew ? isBlank && optional : value === undefined) continue;
      const toStore = valueToStore(value, column);
      if (toStore instanceof InvalidInput) this.problems.set(name, toStore.problem);
      else values.set(name, toStore);
    }
    return this.problems.size > 0 ? undefined : Object.fromEntries(values);
  }

  /** Renders the problems, and then focuses the first, so that a screen reader reads its message. */
  async showProblems(): Promise<void> {
    this.#host.requestUpdate();
    await this.#host.updateComplete;
    const fields = this.#host.shadowRoot!.querySelectorAll<HfField>('hf-field');
    [...fields].find(({ error }) => error !== undefined)?.focus();
  }
}
