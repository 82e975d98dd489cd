import { LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { Installation } from '../pwa/installation.js';
import { EDITORS } from '../screens/editors.js';
import '../sync/device-bar.js';
import type { Device } from '../sync/devices.js';
import '../tour/try-this.js';
import { icon } from '../widgets/icon.js';
import { View } from '../widgets/view.js';
import { routeOf } from './route.js';
import { screenFor } from './screens.js';

const SECTIONS = {
  orders: 'Orders',
  sites: 'Sites',
  stock: 'Van stock',
  search: 'Search',
  data: 'Data',
};

/** The sync dialog labels the fields of held changes as the forms do. */
const LABELS = Object.fromEntries(EDITORS.flatMap(({ labels = {} }) => Object.entries(labels)));

/** The layout around every screen. It lasts as long as the page. */
class FieldApp extends View {
  static override properties = { user: {}, device: {} };

  declare user: string;
  declare device: Device | undefined;

  #route = routeOf(location.hash);
  readonly #installation = new Installation(this);
  readonly #status = new LiveController(this, () => this.db.status);
  readonly #activity = new LiveController(this, () => this.db.monitor.activity);

  constructor() {
    super();
    addEventListener('hashchange', () => void this.#navigate());
  }

  protected override render(): TemplateResult {
    return html`
      <header class="top">
        <a class="brand" href="#/orders"><img src="./icon.svg" alt="" /><span>Fieldbook</span></a>
        <span class="user muted">${this.user}</span>
        <hf-status .db=${this.db} .labels=${LABELS}></hf-status>
      </header>
      <nav class="sections" aria-label="Sections">${this.#links()}</nav>
      ${this.device ? html`<device-bar .db=${this.db} .device=${this.device}></device-bar>` : nothing}
      <try-this
        .device=${this.device}
        .db=${this.db}
        .user=${this.user}
        .route=${this.#route}
        .installed=${this.#installation.worksOffline}
      ></try-this>
      <main tabindex="-1">
        ${this.#notice()} ${keyed(this.#route, screenFor(this.#route, this.db, this.device))}
      </main>
    `;
  }

  #links(): TemplateResult[] {
    const current = this.#route.section === 'assets' ? 'sites' : this.#route.section;
    return (Object.keys(SECTIONS) as (keyof typeof SECTIONS)[]).map(
      (section) =>
        html`<a href="#/${section}" aria-current=${section === current}
          >${icon(section)} ${SECTIONS[section]}</a
        >`,
    );
  }

  #notice(): TemplateResult | typeof nothing {
    const closed = this.#status.value?.error;
    if (closed) {
      return html`<p class="notice bad" role="alert">
        ${closed.message} <button @click=${() => location.reload()}>Reload</button>
      </p>`;
    }
    if (!this.#installation.hasUpdate) return nothing;
    // Updating reloads every tab, and another one may hold input that is not saved.
    const alone = this.#activity.value?.tabs.length === 1;
    return html`<p class="notice" role="status">
      A new version is ready.
      ${alone ? html`<button @click=${() => this.#installation.update()}>Update</button>` : 'Close the other tabs to update.'}
    </p>`;
  }

  async #navigate(): Promise<void> {
    this.#route = routeOf(location.hash);
    this.requestUpdate();
    await this.updateComplete;
    scrollTo(0, 0);
    const main = this.querySelector('main')!;
    if (!main.contains(document.activeElement)) main.focus({ preventScroll: true });
  }
}

customElements.define('field-app', FieldApp);
