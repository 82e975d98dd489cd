import { css, html, nothing, type TemplateResult } from 'lit';
import type { Status } from '../../engine/src/index.js';
import { byReference } from './base/alike.js';
import type { AnyDatabase } from './base/any-database.js';
import { define, LocalizedElement } from './base/element.js';
import { messageOf } from './base/failures.js';
import { texts } from './base/texts.js';
import { theme } from './base/theme.js';
import { LiveController } from './controllers/live-controller.js';

const STATES = {
  saved: { text: 'statusSaved', tone: 'good' },
  saving: { text: 'saving', tone: 'busy' },
  connecting: { text: 'statusConnecting', tone: 'busy' },
  damaged: { text: 'statusDamaged', tone: 'bad' },
  closed: { text: 'statusClosed', tone: 'bad' },
} as const;

const styles = css`
  :host {
    display: inline-block;
  }
  [role='status'] {
    display: flex;
    align-items: center;
    gap: 0.5em;
    padding: 0.25em 0.75em;
    border: 1px solid var(--_border);
    border-radius: 2em;
    background: var(--_surface);
    font-size: 0.8125rem;
    white-space: nowrap;
  }
  .dot {
    flex: none;
    inline-size: 0.65em;
    block-size: 0.65em;
    border-radius: 50%;
    background: light-dark(#17853f, #5fd38a);
  }
  .dot.busy {
    border: 2px solid var(--_accent);
    background: none;
  }
  .dot.bad {
    background: var(--_danger);
  }
  .muted {
    padding-inline-start: 0.5em;
    border-inline-start: 1px solid var(--_border);
  }
`;

/** `<hf-status>`: a badge that says whether all is saved, whether this tab leads, and when it is offline. */
export class HfStatus extends LocalizedElement {
  static override styles = [theme, styles];
  static override properties = { db: byReference };

  declare db: AnyDatabase | undefined;

  readonly #status = new LiveController<Status>(
    this,
    () => this.db?.status,
    () => [this.db],
  );
  readonly #onNetwork = (): void => this.requestUpdate();

  override connectedCallback(): void {
    super.connectedCallback();
    for (const type of ['online', 'offline']) addEventListener(type, this.#onNetwork);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    for (const type of ['online', 'offline']) removeEventListener(type, this.#onNetwork);
  }

  protected override render(): TemplateResult {
    const status = this.#status.value;
    const state = stateOf(status);
    const { text, tone } = STATES[state];
    const reason = status?.error && messageOf(status.error);
    const note = (part: string, words: string): TemplateResult =>
      html`<span class="muted" part=${part}>${words}</span>`;
    // Only trouble is announced: a screen reader would otherwise speak at every write.
    return html`<span
      role="status"
      part="badge ${state}"
      aria-live=${tone === 'bad' ? 'polite' : 'off'}
      title=${reason ?? nothing}
    >
      <span class="dot ${tone}" part="dot"></span>
      <span part="state">${texts[text]}</span>
      ${status?.connection === 'open' ? note('role', texts[status.role]) : nothing}
      ${navigator.onLine ? nothing : note('offline', texts.offline)}
      ${reason ? html`<span class="unseen">${reason}</span>` : nothing}
    </span>`;
  }
}

function stateOf(status: Status | undefined): keyof typeof STATES {
  if (status?.connection !== 'open') return status?.connection ?? 'connecting';
  if (status.damaged) return 'damaged';
  return status.unsaved > 0 ? 'saving' : 'saved';
}

define('hf-status', HfStatus);
