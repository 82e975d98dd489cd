import { html, type TemplateResult } from 'lit';
import { icon } from './icon.js';
import { View } from './view.js';

/** A button that gives way to a form for a new record, and comes back when that is done. */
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
    if (!this.open) {
      return html`<button class="quiet" @click=${() => this.#show(true)}>
        ${icon('add')} ${this.label}
      </button>`;
    }
    return html`<hf-form
      .db=${this.db}
      .table=${this.table}
      .fields=${this.fields}
      .labels=${this.labels}
      .values=${this.values}
      @hf-saved=${() => this.#show(false)}
      @hf-cancel=${() => this.#show(false)}
    ></hf-form>`;
  }

  async #show(open: boolean): Promise<void> {
    this.open = open;
    await this.updateComplete;
    this.querySelector<HTMLElement>('hf-form, button')!.focus();
  }
}

customElements.define('add-form', AddForm);
