import { type Row, sql } from 'holdfast';
import { LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import { AssetTree } from '../data/asset-tree.js';
import type { Asset, FieldSchema } from '../data/schema.js';
import { icon } from '../widgets/icon.js';
import { cardHeading, pageHeading } from '../widgets/page.js';
import { problem } from '../widgets/problem.js';
import { View } from '../widgets/view.js';

/** Each site, with the tree of its assets. */
class SitesScreen extends View {
  readonly #sites = new LiveController(this, () =>
    this.db.live('site', { orderBy: { name: 'asc' }, include: { assets: true } }),
  );
  readonly #openOrders = new LiveController(this, () =>
    this.db.live<{ assetId: string; count: number }>(sql`
      SELECT assetId, count(*) AS count FROM workOrder WHERE status = 'open' GROUP BY assetId`),
  );

  protected override render(): TemplateResult {
    return html`
      ${pageHeading({
        title: 'Sites',
        actions: html`<a class="button primary" href="#/sites/new">${icon('add')} New site</a>`,
      })}
      ${problem(this.#sites.error, this.#openOrders.error)}
      <div class="cards">${this.#sites.value?.map((site) => this.#card(site, site.assets))}</div>
    `;
  }

  #card({ id, name, address }: Row<FieldSchema, 'site'>, assets: readonly Asset[]): TemplateResult {
    return html`<section class="card">
      ${cardHeading(name, html`<a href="#/sites/${id}/edit" aria-label="Edit ${name}">Edit</a>`)}
      <p class="muted address">${address}</p>
      ${this.#branch(new AssetTree(assets), null)}
      <a class="button quiet" href="#/assets/new?siteId=${id}">${icon('add')} Add asset</a>
    </section>`;
  }

  #branch(tree: AssetTree, parentId: string | null): TemplateResult | typeof nothing {
    const assets = tree.childrenOf(parentId);
    if (assets.length === 0) return nothing;
    return html`<ul class="tree">
      ${assets.map((asset) => html`<li>${this.#link(asset)} ${this.#branch(tree, asset.id)}</li>`)}
    </ul>`;
  }

  #link({ id, name, tag }: Asset): TemplateResult {
    const open = this.#openOrders.value?.find(({ assetId }) => assetId === id);
    return html`<a href="#/assets/${id}">
      <span class="grow">${name} <small>${tag}</small></span>
      ${open ? html`<span class="badge warn">${open.count} open</span>` : nothing}
    </a>`;
  }
}

customElements.define('sites-screen', SitesScreen);
