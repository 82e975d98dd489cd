import { LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import { formatMoney } from '../widgets/formats.js';
import { linkItem, orderItem } from '../widgets/list-items.js';
import { cardHeading, pageHeading } from '../widgets/page.js';
import { problem } from '../widgets/problem.js';
import { View } from '../widgets/view.js';

const MAX_OF_A_KIND = 10;

/** Searches work orders, assets, sites and parts as the user types. */
class SearchScreen extends View {
  static override properties = { words: {} };

  declare words: string;

  readonly #orders = new LiveController(
    this,
    () =>
      this.db.live('workOrder', {
        ...this.#query,
        orderBy: { due: 'desc' },
        include: { asset: true },
      }),
    () => [this.words],
  );
  readonly #assets = new LiveController(
    this,
    () => this.db.live('asset', { ...this.#query, include: { site: true } }),
    () => [this.words],
  );
  readonly #sites = new LiveController(
    this,
    () => this.db.live('site', this.#query),
    () => [this.words],
  );
  readonly #parts = new LiveController(
    this,
    () => this.db.live('part', this.#query),
    () => [this.words],
  );

  get #query(): { search: { words: string; prefix: boolean }; limit: number } {
    return { search: { words: this.words, prefix: true }, limit: MAX_OF_A_KIND };
  }

  protected override render(): TemplateResult {
    const results = [this.#orders, this.#assets, this.#sites, this.#parts];
    const isEmpty = results.every(({ value, pending }) => !pending && value?.length === 0);
    const hint = this.words.trim() ? 'Nothing matches.' : 'Try “pump”, “seal” or “bakery”.';
    return html`
      ${pageHeading({ title: 'Search' })}
      <input
        type="search"
        aria-label="Search"
        placeholder="Orders, assets, sites and parts"
        .value=${this.words}
        @input=${this.#onInput}
      />
      ${problem(...results.map(({ error }) => error))}
      ${group(
        'Work orders',
        this.#orders.value?.map((it) => orderItem(it, it.asset.name)),
      )}
      ${group(
        'Assets',
        this.#assets.value?.map(({ id, name, tag, site }) =>
          linkItem(`#/assets/${id}`, name, `${tag} · ${site.name}`),
        ),
      )}
      ${group(
        'Sites',
        this.#sites.value?.map(({ name, address }) => linkItem('#/sites', name, address)),
      )}
      ${group(
        'Parts',
        this.#parts.value?.map(({ id, name, sku, stock, price }) =>
          linkItem(`#/stock/${id}/edit`, name, `${sku} · ${stock} in the van`, formatMoney(price)),
        ),
      )}
      <p class="muted" role="status">${isEmpty ? hint : nothing}</p>
    `;
  }

  protected override firstUpdated(): void {
    this.querySelector('input')!.focus();
  }

  #onInput(event: Event): void {
    this.words = (event.target as HTMLInputElement).value;
    // The Back button then returns from a result to the same search.
    history.replaceState(null, '', `#/search?${new URLSearchParams({ for: this.words })}`);
  }
}

function group(title: string, items: TemplateResult[] = []): TemplateResult | typeof nothing {
  if (items.length === 0) return nothing;
  const more =
    items.length === MAX_OF_A_KIND ? html`<small>The first ${MAX_OF_A_KIND}</small>` : nothing;
  return html`<section class="card">
    ${cardHeading(title, more)}
    <ul class="list">
      ${items}
    </ul>
  </section>`;
}

customElements.define('search-screen', SearchScreen);
