import { LiveController } from 'holdfast/ui';
import { html, type TemplateResult } from 'lit';
import type { Route } from '../shell/route.js';
import type { Device } from '../sync/devices.js';
import { icon } from '../widgets/icon.js';
import { View } from '../widgets/view.js';
import { type TourState, type Step, STEPS } from './steps.js';
import { TourProgress } from './tour-progress.js';
import { watchSteps } from './watch-steps.js';

const ORDER = Object.keys(STEPS) as Step[];

/** Where the layout gives the panel a column of its own. */
const wide = matchMedia('(min-width: 75rem)');

/** The guided tour. An app of your own does not need this folder. */
class TryThis extends View {
  static override properties = { user: {}, route: {}, installed: {}, device: {} };

  declare user: string;
  declare route: Route;
  declare installed: boolean;
  declare device: Device | undefined;

  readonly #progress = new TourProgress(this);
  readonly #activity = new LiveController(this, () => this.db.monitor.activity);
  readonly #parts = new LiveController(this, () => this.db.live('part', { limit: 1 }));
  readonly #orders = new LiveController(this, () =>
    this.db.live('workOrder', { where: { status: 'open' }, orderBy: { due: 'asc' }, limit: 1 }),
  );
  #stopWatching: (() => void) | undefined;

  override connectedCallback(): void {
    super.connectedCallback();
    this.#stopWatching = watchSteps(this, (step) => this.#progress.finish(step));
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#stopWatching?.();
  }

  protected override willUpdate(): void {
    // This step depends on the route as well as the database, so it is checked at each update.
    const { editing, id } = this.route;
    const lockedOut = this.#activity.value?.locks.some(
      (lock) => lock.table === 'part' && lock.id === id && lock.holder.user !== this.user,
    );
    if (editing && id && lockedOut) this.#progress.finish('lock');
  }

  protected override render(): TemplateResult {
    const [order, part] = [this.#orders.value?.[0], this.#parts.value?.[0]];
    const state: TourState = {
      order: order && `#/orders/${order.id}`,
      part: part && `#/stock/${part.id}/edit`,
      installed: this.installed,
      device: this.device,
    };
    const left = ORDER.filter((step) => !this.#progress.isDone(step));
    return html`<aside aria-label="Try this">
      <details class="tour" ?open=${wide.matches}>
        <summary>
          <strong class="grow">Try this</strong>
          <small aria-live="polite">${ORDER.length - left.length} of ${ORDER.length} done</small>
          ${icon('expand')}
        </summary>
        <ol>
          ${ORDER.map((step) => this.#step(step, state, step === left[0]))}
        </ol>
        <button class="quiet" ?hidden=${left.length > 0} @click=${() => this.#progress.restart()}>
          Start again
        </button>
      </details>
    </aside>`;
  }

  #step(step: Step, state: TourState, isNext: boolean): TemplateResult {
    const { title, text } = STEPS[step];
    const isDone = this.#progress.isDone(step);
    return html`<li>
      <details ?open=${isNext}>
        <summary>
          ${isDone ? html`<span class="mark done" role="img" aria-label="Done">${icon('check')}</span>` : html`<span class="mark">${ORDER.indexOf(step) + 1}</span>`}
          ${title}
        </summary>
        <p>${text(state)}</p>
      </details>
    </li>`;
  }
}

customElements.define('try-this', TryThis);
