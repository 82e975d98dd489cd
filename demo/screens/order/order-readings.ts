import { LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import type { Asset, Reading } from '../../data/schema.js';
import '../../widgets/add-form.js';
import { formatMoment, formatNumber } from '../../widgets/formats.js';
import { removeButton } from '../../widgets/icon.js';
import { cardHeading } from '../../widgets/page.js';
import { problem } from '../../widgets/problem.js';
import { isOverLimit } from '../../widgets/reading-chart.js';
import { OrderCard } from './order-card.js';

class OrderReadings extends OrderCard {
  static override properties = { asset: {} };

  declare asset: Asset;

  readonly #readings = new LiveController(
    this,
    () => this.db.live('reading', { where: { orderId: this.order.id }, include: { asset: true } }),
    () => [this.order.id],
  );

  protected override render(): TemplateResult {
    const { id: assetId, measure, unit } = this.asset;
    const readings = this.#readings.value;
    return html`
      ${cardHeading('Readings', html`<a href="#/assets/${assetId}">Chart</a>`)}
      <ul class="list">
        ${readings?.map((reading) => this.#item(reading, reading.asset))}
      </ul>
      ${readings?.length === 0 ? html`<p class="muted">None taken on this order.</p>` : nothing}
      ${problem(this.write.error, this.#readings.error)}
      <add-form
        ?hidden=${!this.isOpen}
        label="Add reading"
        table="reading"
        .db=${this.db}
        .fields=${['value']}
        .labels=${{ value: `${measure ?? 'Value'}${unit ? ` in ${unit}` : ''}` }}
        .values=${{ orderId: this.order.id, assetId }}
      ></add-form>
    `;
  }

  #item(reading: Reading, asset: Asset): TemplateResult {
    const value = formatNumber(reading.value, asset.unit);
    const remove = (): unknown => this.write.run(() => this.db.delete('reading', reading.id));
    return html`<li class="item">
      <span class="grow">${value} <small>${formatMoment(reading.takenAt)}</small></span>
      ${isOverLimit(reading, asset) ? html`<span class="badge bad">Over the limit</span>` : nothing}
      ${this.isOpen ? removeButton(value, remove) : nothing}
    </li>`;
  }
}

customElements.define('order-readings', OrderReadings);
