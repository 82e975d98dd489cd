import { LiveController, type RecordEvent, type TableColumn } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import type { WorkOrder } from '../data/schema.js';
import { go } from '../shell/route.js';
import { formatMoney } from '../widgets/formats.js';
import { icon } from '../widgets/icon.js';
import { orderItem } from '../widgets/list-items.js';
import { pageHeading } from '../widgets/page.js';
import { problem } from '../widgets/problem.js';
import { View } from '../widgets/view.js';

const MAX_LISTED = 50;

const COLUMNS: readonly (string | TableColumn)[] = [
  { name: 'number', label: 'No.', width: 5 },
  { name: 'title', width: 14 },
  { name: 'assetId', label: 'Asset', width: 9 },
  { name: 'due', width: 7.5 },
  { name: 'status', width: 5.5 },
  { name: 'total', width: 6, format: (total: string | null) => total && formatMoney(total) },
];

/** The open work orders as a list, or all of them as a table. */
class OrdersScreen extends View {
  static override properties = { all: {} };

  declare all: boolean;

  readonly #open = new LiveController(this, () =>
    this.db.live('workOrder', {
      where: { status: 'open' },
      orderBy: { due: 'asc' },
      limit: MAX_LISTED,
      include: { asset: { include: { site: true } } },
    }),
  );

  protected override render(): TemplateResult {
    return html`
      ${pageHeading({
        title: 'Work orders',
        actions: html`<a class="button primary" href="#/orders/new">${icon('add')} New order</a>`,
      })}
      <nav class="switch" aria-label="Which orders">
        <a href="#/orders" aria-current=${!this.all}>Open</a>
        <a href="#/orders?all" aria-current=${this.all}>All</a>
      </nav>
      ${this.all ? this.#table() : this.#list()}
    `;
  }

  #list(): unknown {
    const { value: orders, error } = this.#open;
    if (!orders) return problem(error);
    if (orders.length === 0)
      return html`<p class="card muted">All done. No work order is open.</p>`;
    return html`
      <ul class="card list roomy">
        ${orders.map((it) => orderItem(it, `${it.asset.name} · ${it.asset.site.name}`))}
      </ul>
      ${orders.length < MAX_LISTED ? nothing : html`<p class="muted">These ${MAX_LISTED} are due first. The rest are under All.</p>`}
    `;
  }

  #table(): TemplateResult {
    return html`<hf-table
      class="tall"
      table="workOrder"
      label="Work orders"
      .db=${this.db}
      .columns=${COLUMNS}
      .orderBy=${{ number: 'asc' }}
      @hf-selected=${({ detail }: RecordEvent<WorkOrder>) => go(`#/orders/${detail.record.id}`)}
    ></hf-table>`;
  }
}

customElements.define('orders-screen', OrdersScreen);
