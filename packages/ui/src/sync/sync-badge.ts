import {
  html,
  nothing,
  type ReactiveController,
  type ReactiveControllerHost,
  type TemplateResult,
} from 'lit';
import { syncOf, type SyncStatus } from '../../../sync/src/index.js';
import { type AnyDatabase, untyped } from '../base/any-database.js';
import { texts } from '../base/texts.js';
import { LiveController } from '../controllers/live-controller.js';
import type { Formats } from '../values/formats.js';
import { troubleOf } from './trouble.js';

/** On a good line each write is sent well within this, and the badge does not stir. */
const CALM_MS = 1000;

type Host = ReactiveControllerHost & { readonly db: AnyDatabase | undefined };

/** The part of `<hf-status>` that an app with sync has. */
export class SyncBadge implements ReactiveController {
  readonly #host: Host;
  readonly #status: LiveController<SyncStatus>;
  /** Whether the work under way has lasted long enough to be shown. What was there at the start has. */
  #lasting = true;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(host: Host) {
    this.#host = host;
    this.#status = new LiveController(
      host,
      () => host.db && syncOf(untyped(host.db)).status,
      () => [host.db],
    );
    host.addController(this);
  }

  get status(): SyncStatus | undefined {
    const { value } = this.#status;
    return value?.state === 'none' ? undefined : value;
  }

  hostUpdate(): void {
    const { status } = this;
    if (!status) return;
    if (status.state === 'idle' && status.unsent === 0) {
      this.hostDisconnected();
      this.#lasting = false;
    } else if (!this.#lasting) {
      this.#timer ??= setTimeout(() => {
        this.#lasting = true;
        this.#host.requestUpdate();
      }, CALM_MS);
    }
  }

  hostDisconnected(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  render(formats: Formats, open: () => unknown): TemplateResult {
    const status = this.status!;
    const { held, lastSuccess } = status;
    // The browser knows before the next request does.
    const state = navigator.onLine ? status.state : 'offline';
    const trouble = troubleOf({ ...status, state });
    const unsent = trouble || this.#lasting ? status.unsent : 0;
    const syncing = this.#lasting && state === 'syncing';
    const words = {
      held: held > 0 && texts.syncHeld(held, formats.number(held)),
      'sync-state': trouble?.brief ?? (syncing && texts.syncBusy),
      unsent: unsent > 0 && texts.syncUnsent(unsent, formats.number(unsent)),
      synced: lastSuccess ? texts.syncLast(formats.minute(lastSuccess)) : texts.syncNever,
    };
    const needsUser = held > 0 || state === 'failed';
    const isBehind = syncing || unsent > 0 || !lastSuccess;
    const tone = needsUser ? 'bad' : trouble ? 'away' : isBehind ? 'busy' : 'good';
    const parts = Object.entries(words)
      .filter(([, text]) => text)
      .map(
        ([part, text], at) => html`<span class=${at ? 'muted' : ''} part=${part}>${text}</span> `,
      );
    // Only what needs the user is announced. A poor line comes and goes all day.
    const news = [words.held, state === 'failed' && trouble?.brief].filter(Boolean).join(', ');
    return html`<button
        class="badge ${tone}"
        part="sync"
        aria-haspopup="dialog"
        title=${trouble?.help ?? nothing}
        @click=${open}
      >
        <span class="dot ${tone}" part="dot"></span>
        <span class="unseen">${texts.sync}:</span> ${parts}
      </button>
      <span class="unseen" aria-live="polite">${news && `${texts.sync}: ${news}`}</span>`;
  }
}
