import { CallController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import { addressOf, type Device } from '../sync/devices.js';
import { formatNumber } from '../widgets/formats.js';
import { cardHeading, pageHeading } from '../widgets/page.js';
import { problem } from '../widgets/problem.js';
import { View } from '../widgets/view.js';

const ARCHIVE_SIZE = 100_000;

/** For developers: a large load, the way to sync, and the inspector. */
class DataScreen extends View {
  static override properties = { device: {} };

  declare device: Device | undefined;

  readonly #loading = new CallController(this, (options) =>
    this.db.with(options).call.loadArchive(ARCHIVE_SIZE),
  );

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    // The progress bar and the Cancel button are gone, so the load must not continue unseen.
    this.#loading.cancel();
  }

  protected override render(): TemplateResult {
    return html`
      ${pageHeading({ title: 'Data', subtitle: 'All of it is on this device.' })}
      ${this.device ? nothing : this.#archive()} ${this.#sync()}
      <h2>Inspector</h2>
      <hf-inspector .db=${this.db}></hf-inspector>
    `;
  }

  /** This is not offered with sync, because all the rows would go to the hub in one request. */
  #archive(): TemplateResult {
    const { pending, progress, error } = this.#loading;
    const done = typeof progress === 'number' ? progress : 0;
    return html`<section class="card">
      ${cardHeading('Ten years of work')}
      <p class="muted">
        Adds closed work orders in one transaction. If you cancel or leave this screen, none is
        kept.
      </p>
      <div class="row load">
        <button
          class=${pending ? '' : 'primary'}
          @click=${() => (pending ? this.#loading.cancel() : this.#loading.run())}
        >
          ${pending ? 'Cancel' : `Load ${formatNumber(ARCHIVE_SIZE)} rows`}
        </button>
        <progress
          class="grow"
          aria-label="Rows loaded"
          ?hidden=${!pending}
          max=${ARCHIVE_SIZE}
          .value=${done}
        ></progress>
        <span class="figure muted" ?hidden=${!pending}>${formatNumber(done)}</span>
        <span role="status">${this.#outcome()}</span>
      </div>
      ${problem(error)}
    </section>`;
  }

  #sync(): TemplateResult {
    return html`<section class="card">
      ${cardHeading('Two devices')}
      <p class="muted">
        Fieldbook can play two devices that sync through a hub, which
        <code>npm run hub</code> starts. Each has a database of its own, apart from the one without
        sync.
      </p>
      <div class="row load">
        <a class="button" href=${this.device ? './' : addressOf('a')}>
          ${this.device ? 'Go on without sync' : 'Turn on sync'}
        </a>
      </div>
    </section>`;
  }

  #outcome(): unknown {
    const { value, cancelled } = this.#loading;
    if (cancelled) return 'Cancelled. No row was kept.';
    return (
      value &&
      html`Stored ${formatNumber(value)} work orders. <a href="#/orders?all">Browse them</a>`
    );
  }
}

customElements.define('data-screen', DataScreen);
