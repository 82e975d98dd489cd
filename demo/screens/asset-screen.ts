import { LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import { AssetTree } from '../data/asset-tree.js';
import type { Asset } from '../data/schema.js';
import '../widgets/add-form.js';
import { formatNumber } from '../widgets/formats.js';
import { icon } from '../widgets/icon.js';
import { linkItem, orderItem } from '../widgets/list-items.js';
import { cardHeading, notFound, pageHeading } from '../widgets/page.js';
import { problem } from '../widgets/problem.js';
import { isOverLimit, readingChart } from '../widgets/reading-chart.js';
import { View } from '../widgets/view.js';

const MAX_READINGS = 100;
const MAX_ORDERS = 5;

class AssetScreen extends View {
  static override properties = { assetId: {} };

  declare assetId: string;

  readonly #found = new LiveController(
    this,
    () =>
      this.db.live('asset', {
        where: { id: this.assetId },
        include: { site: { include: { assets: true } } },
      }),
    () => [this.assetId],
  );
  readonly #readings = new LiveController(
    this,
    () =>
      this.db.live('reading', {
        where: { assetId: this.assetId },
        orderBy: { takenAt: 'desc' },
        limit: MAX_READINGS,
      }),
    () => [this.assetId],
  );
  readonly #orders = new LiveController(
    this,
    () =>
      this.db.live('workOrder', {
        where: { assetId: this.assetId },
        orderBy: { due: 'desc' },
        limit: MAX_ORDERS,
      }),
    () => [this.assetId],
  );

  protected override render(): unknown {
    if (!this.#found.value) return problem(this.#found.error);
    const [asset] = this.#found.value;
    if (!asset) return notFound('asset');
    const tree = new AssetTree(asset.site.assets);
    const path = tree
      .ancestorsOf(asset)
      .map(({ id, name }) => html` › <a href="#/assets/${id}">${name}</a>`);
    return html`
      ${pageHeading({
        title: asset.name,
        back: { href: '#/sites', label: 'Sites' },
        subtitle: html`${asset.tag} · ${asset.site.name}${path}`,
        actions: html`<a class="button" href="#/assets/${asset.id}/edit">Edit</a>`,
      })}
      ${problem(this.#readings.error, this.#orders.error)} ${this.#readingsCard(asset)}
      <div class="cards">
        ${this.#ordersCard()} ${this.#childrenCard(asset, tree.childrenOf(asset.id))}
      </div>
    `;
  }

  #readingsCard(asset: Asset): TemplateResult {
    const readings = this.#readings.value?.toReversed();
    const latest = readings?.at(-1);
    const figure =
      latest &&
      html`<span class="row">
        ${isOverLimit(latest, asset) ? html`<span class="badge bad">Over the limit</span>` : nothing}
        <strong>${formatNumber(latest.value, asset.unit)}</strong>
      </span>`;
    return html`<section class="card">
      ${cardHeading(asset.measure ?? 'Readings', figure)}
      ${latest ? readingChart(readings!, asset) : readings && html`<p class="muted">No readings yet.</p>`}
      <add-form
        label="Add reading"
        table="reading"
        .db=${this.db}
        .fields=${['value']}
        .values=${{ assetId: asset.id }}
      ></add-form>
    </section>`;
  }

  #ordersCard(): TemplateResult {
    const orders = this.#orders.value;
    return html`<section class="card">
      ${cardHeading('Latest work orders')}
      <ul class="list">
        ${orders?.map((order) => orderItem(order))}
      </ul>
      ${orders?.length === 0 ? html`<p class="muted">None yet.</p>` : nothing}
      <a class="button quiet" href="#/orders/new?assetId=${this.assetId}"
        >${icon('add')} New order</a
      >
    </section>`;
  }

  #childrenCard(parent: Asset, children: readonly Asset[]): TemplateResult {
    return html`<section class="card">
      ${cardHeading('Made up of')}
      <ul class="list">
        ${children.map(({ id, name, tag }) => linkItem(`#/assets/${id}`, name, tag))}
      </ul>
      ${children.length === 0 ? html`<p class="muted">No other asset is part of this one.</p>` : nothing}
      <a class="button quiet" href="#/assets/new?siteId=${parent.siteId}&parentId=${parent.id}"
        >${icon('add')} Add asset</a
      >
    </section>`;
  }
}

customElements.define('asset-screen', AssetScreen);
