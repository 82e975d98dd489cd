import {
  css,
  type CSSResultGroup,
  html,
  nothing,
  type PropertyDeclarations,
  type TemplateResult,
} from 'lit';
import type { Status } from '../../engine/src/index.js';
import type { AnyDatabase } from './base/any-database.js';
import { define, LocalizedElement } from './base/element.js';
import { byContent, byReference } from './base/equality.js';
import { messageOf } from './base/errors.js';
import { DIALOG_PARTS } from './base/parts.js';
import { texts } from './base/texts.js';
import { theme } from './base/theme.js';
import { LiveController } from './controllers/live-controller.js';
import type { HfCollisionDialog } from './dialogs/public-dialogs.js';
import './dialogs/hf-collision-dialog.js';
import { SyncBadge } from './sync/sync-badge.js';
import { formatsOf } from './values/formats.js';

const STATES = {
  saved: { text: 'statusSaved', tone: 'good' },
  saving: { text: 'saving', tone: 'busy' },
  connecting: { text: 'statusConnecting', tone: 'busy' },
  stalled: { text: 'statusStalled', tone: 'busy' },
  damaged: { text: 'statusDamaged', tone: 'bad' },
  closed: { text: 'statusClosed', tone: 'bad' },
} as const;

const styles = css`
  :host {
    display: inline-flex;
    flex-wrap: wrap;
    gap: 0.25rem 0.375rem;
  }
  .badge {
    position: relative;
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 0 0.5em;
    padding: 0.25em 0.75em;
    border: 1px solid var(--_border);
    border-radius: 2em;
    background: var(--_surface);
    color: inherit;
    font: inherit;
    font-size: 0.8125rem;
    white-space: nowrap;
  }
  button.badge {
    border-color: var(--_outline);
    cursor: pointer;
  }
  /* This enlarges the touch target without making the badge taller. */
  button.badge::after {
    content: '';
    position: absolute;
    inset: calc((100% - var(--_target)) / 2) 0;
  }
  button.badge.bad {
    border-color: var(--_danger);
    background: color-mix(in srgb, var(--_danger) 8%, var(--_surface));
  }
  button.badge.news {
    border-color: var(--_accent);
    background: color-mix(in srgb, var(--_accent) 8%, var(--_surface));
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
  .dot.away {
    background: var(--_outline);
  }
  .dot.news {
    background: var(--_accent);
  }
  .dot.bad {
    background: var(--_danger);
  }
  .muted {
    padding-inline-start: 0.5em;
    border-inline-start: 1px solid var(--_border);
  }
`;

/**
 * `<hf-status>`: a badge that shows whether everything is saved, whether this tab is the leader,
 * and the sync status.
 */
export class HfStatus extends LocalizedElement {
  static override styles: CSSResultGroup = [theme, styles];
  static override properties: PropertyDeclarations = { db: byReference, labels: byContent };

  declare db: AnyDatabase | undefined;
  /** Labels by column name, for the dialog of an app with sync. */
  declare labels: Readonly<Record<string, string>> | undefined;

  readonly #status = new LiveController<Status>(
    this,
    () => this.db?.status,
    () => [this.db],
  );
  readonly #sync = new SyncBadge(this);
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
    // Only failures are announced. A screen reader would otherwise speak at every write.
    return html`<span
        class="badge"
        role="status"
        part="badge ${state}"
        aria-live=${tone === 'bad' ? 'polite' : 'off'}
        title=${reason ?? nothing}
      >
        <span class="dot ${tone}" part="dot"></span>
        <span part="state">${texts[text]}</span>
        ${status?.connection === 'open' ? note('role', texts[status.role]) : nothing}
        ${navigator.onLine || this.#sync.status ? nothing : note('offline', texts.offline)}
        ${reason ? html`<span class="visually-hidden">${reason}</span>` : nothing} </span
      >${this.#syncParts(state)}`;
  }

  #syncParts(state: keyof typeof STATES): unknown {
    // The last sync status of a closed connection is out of date.
    if (!this.#sync.status || state === 'closed') return nothing;
    const open = (): unknown => this.find<HfCollisionDialog>('hf-collision-dialog')!.showSync();
    return html`${this.#sync.render(formatsOf(this.locale), open)}
      <hf-collision-dialog
        exportparts=${DIALOG_PARTS}
        .db=${this.db}
        .labels=${this.labels}
      ></hf-collision-dialog>`;
  }
}

function stateOf(status: Status | undefined): keyof typeof STATES {
  if (status?.stalled) return 'stalled';
  if (status?.connection !== 'open') return status?.connection ?? 'connecting';
  if (status.damaged) return 'damaged';
  return status.unsaved > 0 ? 'saving' : 'saved';
}

define('hf-status', HfStatus);
