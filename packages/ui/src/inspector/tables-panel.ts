import { html, nothing, type TemplateResult } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { describeTable } from '../../../engine/src/index.js';
import { type Fields, idOf } from '../base/any-database.js';
import { define } from '../base/element.js';
import { FORM_PARTS, TABLE_PARTS } from '../base/parts.js';
import { texts } from '../base/texts.js';
import '../form/hf-form.js';
import '../table/hf-table.js';
import { showId } from '../values/show-value.js';
import { action, Panel } from './panel.js';

/** Any stored table, and a form for the record that is picked. */
class TablesPanel extends Panel {
  #chosen: string | undefined;
  #editing: { readonly id: unknown } | undefined;

  protected override render(): TemplateResult {
    const { schema } = this.db;
    const names = Object.keys(schema.tables).filter((name) => !describeTable(schema, name).temp);
    const name = this.#chosen ?? names[0];
    if (name === undefined) return html``;
    const table = describeTable(schema, name);
    const stored = table.columns.map((column) => column.name);
    // A developer looks for the names of the schema, not for labels.
    const labels = Object.fromEntries([...stored, ...table.computed].map((it) => [it, it]));
    const keys = table.key;
    const others = Object.keys(labels).filter((it) => !keys.includes(it));
    const isOwnKey = !table.columns.some((it) => it.generated && keys.includes(it.name));
    const choose = ({ target }: Event): void => {
      this.#chosen = names[(target as HTMLSelectElement).selectedIndex];
      this.#editing = undefined;
      this.requestUpdate();
    };
    const select = ({ detail }: CustomEvent<{ record: Fields }>): unknown =>
      this.#edit({ id: idOf(table, detail.record) });
    const close = (): unknown => this.#edit(undefined);
    const editor =
      this.#editing &&
      html`<section class="card stack">
        <h2 tabindex="-1">
          ${this.#editing.id === undefined ? texts.tablesNewRecord : `${name} ${showId(this.#editing.id)}`}
        </h2>
        <hf-form
          exportparts=${FORM_PARTS}
          .db=${this.db}
          .table=${name}
          .recordId=${this.#editing.id}
          .labels=${labels}
          @hf-saved=${close}
          @hf-cancelled=${close}
        ></hf-form>
      </section>`;
    const grid = html`<hf-table
      exportparts=${TABLE_PARTS}
      .db=${this.db}
      .table=${name}
      .labels=${labels}
      .columns=${isOwnKey ? [...keys, ...others] : [...others, ...keys]}
      @hf-selected=${select}
    ></hf-table>`;
    return html`
      <div class="bar">
        <select part="input" aria-label=${texts.tablesChoose} @change=${choose}>
          ${names.map((it) => html`<option ?selected=${it === name}>${it}</option>`)}
        </select>
        ${action(texts.tablesNewRecord, () => this.#edit({ id: undefined }))}
      </div>
      ${keyed(name, grid)} ${editor ?? nothing}
    `;
  }

  async #edit(record: { readonly id: unknown } | undefined): Promise<void> {
    this.#editing = record;
    this.requestUpdate();
    await this.updateComplete;
    const next = this.find(record ? 'h2' : 'hf-table');
    next?.focus();
    if (record) next?.scrollIntoView({ block: 'center' });
  }
}

define('hf-inspector-tables', TablesPanel);
