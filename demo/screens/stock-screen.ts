import { CallController, LiveController, type RecordEvent, type TableColumn } from 'holdfast/ui';
import { html, type TemplateResult } from 'lit';
import { sum, times } from '../data/money.js';
import type { Part } from '../data/schema.js';
import { go } from '../shell/route.js';
import { formatMoney } from '../widgets/formats.js';
import { icon } from '../widgets/icon.js';
import { pageHeading } from '../widgets/page.js';
import { problem } from '../widgets/problem.js';
import { View } from '../widgets/view.js';

const COLUMNS: readonly TableColumn[] = [
  { name: 'name', width: 10.5 },
  { name: 'stock', width: 4.75 },
  { name: 'price', width: 6.5, format: formatMoney },
  { name: 'sku', label: 'SKU', width: 7 },
];

class StockScreen extends View {
  readonly #inVan = new LiveController(this, () =>
    this.db.live('part', { where: { stock: { gt: 0 } } }),
  );

  readonly #exporting = new CallController(this, async ({ signal }) => {
    const { exportCsv } = await import('holdfast/transfer');
    const columns = ['sku', 'name', 'stock', 'price'] as const;
    download(await exportCsv(this.db, 'part', { columns, signal }), 'van-stock.csv');
  });

  protected override render(): TemplateResult {
    // SQL's sum() would add decimals as floats.
    const amounts = this.#inVan.value?.map(({ price, stock }) => times(price, stock));
    return html`
      ${pageHeading({
        title: 'Van stock',
        subtitle: html`Worth ${amounts ? formatMoney(sum(amounts)) : '…'}`,
        actions: html`
          <button @click=${() => this.querySelector('hf-import-dialog')!.show()}>Import CSV</button>
          <button @click=${() => this.#exporting.run()}>Export</button>
          <a class="button primary" href="#/stock/new">${icon('add')} New part</a>
        `,
      })}
      ${problem(this.#exporting.error, this.#inVan.error)}
      <hf-table
        class="tall"
        table="part"
        label="Van stock"
        .db=${this.db}
        .columns=${COLUMNS}
        .orderBy=${{ name: 'asc' }}
        @hf-selected=${({ detail }: RecordEvent<Part>) => go(`#/stock/${detail.record.id}/edit`)}
      ></hf-table>
      <p class="muted">
        No file at hand? Import <a href="./delivery.csv" download>this delivery note</a>. One of its
        rows is bad.
      </p>
      <hf-import-dialog table="part" .db=${this.db} .labels=${{ sku: 'SKU' }}></hf-import-dialog>
    `;
  }
}

function download(content: Blob, name: string): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  // Safari reads the URL only after the click has returned.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

customElements.define('stock-screen', StockScreen);
