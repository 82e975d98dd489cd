import { html, nothing, type PropertyValues, type TemplateResult } from 'lit';
import { icon } from './icon.js';
import { View } from './view.js';

/** A button that unfolds a form for a new record. */
class AddForm extends View {
  static override properties = {
    label: {},
    table: {},
    fields: {},
    labels: {},
    values: {},
    open: { state: true },
  };

  declare label: string;
  declare table: string;
  declare fields: readonly string[];
  declare labels: Record<string, string>;
  declare values: Record<string, unknown>;
  declare open: boolean;

  protected override render(): TemplateResult {
    return html`
      <button
        class="quiet"
        aria-expanded=${this.open ? 'true' : 'false'}
        @click=${() => (this.open = !this.open)}
      >
        ${icon('add')} ${this.label}
      </button>
      ${this.open ? this.#form() : nothing}
    `;
  }

  protected override updated(changed: PropertyValues<this>): void {
    if (changed.has('open')) this.querySelector('hf-form')?.focus();
  }

  #form(): TemplateResult {
    return html`<hf-form
      .db=${this.db}
      .table=${this.table}
      .fields=${this.fields}
      .labels=${this.labels}
      .values=${this.values}
      @hf-saved=${this.#fold}
      @hf-cancelled=${this.#fold}
    ></hf-form>`;
  }

  #fold(): void {
    this.open = false;
    this.querySelector('button')!.focus();
  }
}

customElements.define('add-form', AddForm);
