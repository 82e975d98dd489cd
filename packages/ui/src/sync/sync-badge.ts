import {
  html,
  nothing,
  type ReactiveController,
  type ReactiveControllerHost,
  type TemplateResult,
} from 'lit';
import { type RerunNotice, syncOf, type SyncStatus } from '../../../sync/src/index.js';
import { type AnyDatabase, untyped } from '../base/any-database.js';
import { texts } from '../base/texts.js';
import { LiveController } from '../controllers/live-controller.js';
import type { Formats } from '../values/formats.js';
import { problemTextsOf } from './problem-texts.js';

/**
 * On a good connection a write is sent well within this time, so the badge does not flicker at each
 * write.
 */
const SHOW_DELAY_MS = 1000;

type Host = ReactiveControllerHost & { readonly db: AnyDatabase | undefined };

/** The part of `<hf-status>` that an app with sync has. */
export class SyncBadge implements ReactiveController {
  readonly #host: Host;
  readonly #status: LiveController<SyncStatus>;
  readonly #notices: LiveController<readonly RerunNotice[]>;
  /**
   * Whether syncing has lasted long enough to be shown. Work that is pending at the start is shown
   * at once.
   */
  #showsProgress = true;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(host: Host) {
    this.#host = host;
    this.#status = new LiveController(
      host,
      () => host.db && syncOf(untyped(host.db)).status,
      () => [host.db],
    );
    this.#notices = new LiveController(
      host,
      () => host.db && this.status && syncOf(untyped(host.db)).reruns,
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
      this.#showsProgress = false;
    } else if (!this.#showsProgress) {
      this.#timer ??= setTimeout(() => {
        this.#showsProgress = true;
        this.#host.requestUpdate();
      }, SHOW_DELAY_MS);
    }
  }

  hostDisconnected(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  render(formats: Formats, open: () => unknown): TemplateResult {
    const status = this.status!;
    const { held, lastSuccess } = status;
    // The browser knows that it is offline before the next request fails.
    const state = navigator.onLine ? status.state : 'offline';
    const problemTexts = problemTextsOf({ ...status, state });
    const unsent = problemTexts || this.#showsProgress ? status.unsent : 0;
    const syncing = this.#showsProgress && state === 'syncing';
    const reruns = this.#notices.value?.length ?? 0;
    const words = {
      held: held > 0 && texts.syncHeld(held, formats.number(held)),
      reruns: reruns > 0 && texts.syncReruns(reruns, formats.number(reruns)),
      'sync-state': problemTexts?.brief ?? (syncing && texts.syncBusy),
      unsent: unsent > 0 && texts.syncUnsent(unsent, formats.number(unsent)),
      synced: lastSuccess ? texts.syncLast(formats.minute(lastSuccess)) : texts.syncNever,
    };
    const needsUser = held > 0 || state === 'failed';
    const isBehind = syncing || unsent > 0 || !lastSuccess;
    const progressTone = problemTexts ? 'away' : isBehind ? 'busy' : 'good';
    const tone = needsUser ? 'bad' : reruns > 0 ? 'news' : progressTone;
    const parts = Object.entries(words)
      .filter(([, text]) => text)
      .map(
        ([part, text], at) => html`<span class=${at ? 'muted' : ''} part=${part}>${text}</span> `,
      );
    // Only what needs the user's action is announced, because a poor connection drops and returns
    // all day.
    const announcement = [words.held, words.reruns, state === 'failed' && problemTexts?.brief]
      .filter(Boolean)
      .join(', ');
    return html`<button
        class="badge ${tone}"
        part="sync"
        aria-haspopup="dialog"
        title=${problemTexts?.help ?? nothing}
        @click=${open}
      >
        <span class="dot ${tone}" part="dot"></span>
        <span class="visually-hidden">${texts.sync}:</span> ${parts}
      </button>
      <span class="visually-hidden" aria-live="polite"
        >${announcement && `${texts.sync}: ${announcement}`}</span
      >`;
  }
}
