import { deleteDatabase } from 'holdfast/client';
import { syncOf } from 'holdfast/sync';
import { CallController, LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import { databaseNameOf } from '../data/database.js';
import { problem } from '../widgets/problem.js';
import { View } from '../widgets/view.js';
import { addressOf, type Device, DEVICES, SWITCHED_OFF } from './devices.js';
import { NetworkSwitch } from './network-switch.js';

/** The controls of a simulated device. An app of your own only has to set the headers. */
class DeviceBar extends View {
  static override properties = { device: {} };

  declare device: Device;

  #network!: NetworkSwitch;
  readonly #status = new LiveController(this, () => syncOf(this.db).status);
  readonly #resetting = new CallController(this, async () => {
    await deleteDatabase(databaseNameOf(this.device));
    location.replace(addressOf(this.device.id));
  });

  protected override willUpdate(): void {
    this.#network ??= new NetworkSwitch(this.device, syncOf(this.db), () => this.requestUpdate());
  }

  protected override render(): TemplateResult {
    const other = DEVICES[this.device.other];
    const onSwitch = ({ target }: Event): void => {
      this.#network.isOffline = (target as HTMLInputElement).checked;
    };
    return html`<section class="device" aria-label="This device">
      <div class="row">
        <strong>${this.device.name}</strong>
        <label class="grow">
          <input
            type="checkbox"
            role="switch"
            .checked=${this.#network.isOffline}
            @change=${onSwitch}
          />
          Offline
        </label>
        <a href=${addressOf(other.id)} target="_blank" @click=${openBeside}>Open ${other.name}</a>
        <button class="quiet" @click=${() => this.#reset()}>Reset</button>
      </div>
      ${this.#advice()} ${problem(this.#resetting.error)}
    </section>`;
  }

  #advice(): TemplateResult | typeof nothing {
    const syncProblem = this.#status.value?.problem;
    if (!syncProblem || syncProblem.message.includes(SWITCHED_OFF)) return nothing;
    const advice =
      syncProblem.code === 'SYNC_MISMATCH'
        ? 'The hub is not the one that this device has synced with. Reset the device to follow it.'
        : html`The hub does not answer. In Holdfast’s folder, run <code>npm run hub</code> beside
            <code>npm start</code>. Or <a href="./">go on without sync</a>.`;
    return html`<p class="notice warn" role="status"><span>${advice}</span></p>`;
  }

  #reset(): void {
    const { unsent = 0, held = 0 } = this.#status.value ?? {};
    const loss = unsent + held > 0 ? ` Changes that the hub lacks are lost: ${unsent + held}.` : '';
    const question = `Empty ${this.device.name}, and fetch all from the hub again?${loss}`;
    if (confirm(question)) void this.#resetting.run();
  }
}

/**
 * Opens the other device in its own window, so that both are visible. If pop-ups are blocked, the
 * link opens a tab.
 */
function openBeside(event: MouseEvent): void {
  const { href } = event.currentTarget as HTMLAnchorElement;
  const place = `popup,width=440,height=${outerHeight},left=${screenX + outerWidth},top=${screenY}`;
  if (open(href, '_blank', place)) event.preventDefault();
}

customElements.define('device-bar', DeviceBar);
