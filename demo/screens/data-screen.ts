import { CallController } from 'holdfast/ui';
import { html, type TemplateResult } from 'lit';
import { formatNumber } from '../widgets/formats.js';
import { cardHeading, pageHeading } from '../widgets/page.js';
import { problem } from '../widgets/problem.js';
import { View } from '../widgets/view.js';

const ARCHIVE_SIZE = 100_000;

/** For developers: a large load, and the inspector. */
class DataScreen extends View {
  readonly #loading = new CallController(this, (options) =>
    this.db.with(options).call.loadArchive(ARCHIVE_SIZE, new Date()),
  );

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    // Its progress bar and its Cancel button are gone.
    this.#loading.cancel();
  }

  protected override render(): TemplateResult {
    const { pending, progress, error } = this.#loading;
    const done = typeof progress === 'number' ? progress : 0;
    return html`
      ${pageHeading({ title: 'Data', subtitle: 'All of it is on this device.' })}
      <section class="card">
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
      </section>
      <h2>Inspector</h2>
      <hf-inspector .db=${this.db}></hf-inspector>
    `;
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
