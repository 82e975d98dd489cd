import { html, nothing } from 'lit';
import { type CallOptions, HoldfastError } from '../../../engine/src/index.js';
import {
  type HeldTransaction,
  type RerunNotice,
  type Sync,
  syncOf,
  type SyncStatus,
} from '../../../sync/src/index.js';
import { untyped } from '../base/any-database.js';
import { equalByContent } from '../base/equality.js';
import { alertOf, isHoldfastError } from '../base/errors.js';
import { texts } from '../base/texts.js';
import { type ChoiceHost, CollisionChoices } from '../modal/collision-choices.js';
import { button, type DialogView, submitButton } from '../modal/modal-dialog.js';
import type { Reference } from '../values/titles.js';
import { referencesOf, summaryOf } from './change-list.js';
import { firstRunOf, noticeDetails, noticeList, noticeReferences } from './notice-pages.js';
import { remedyFor } from './remedy.js';
import { discardWarning, heldDetails, heldList, statusSummary } from './review-pages.js';
import { differencesOf, type RunDifferences } from './run-differences.js';

const LISTED_AT_ONCE = 20;

type Outcome =
  | 'heldQueued'
  | 'heldElsewhere'
  | 'heldDiscarded'
  | 'heldRanAgain'
  | 'rerunDismissed'
  | 'rerunGone';

interface Overview {
  readonly kind: 'overview';
  /** What became of the transaction that was open before. */
  outcome?: Outcome;
}

interface HeldPage {
  readonly kind: 'details' | 'discard';
  held: HeldTransaction;
  readonly choices: CollisionChoices;
  /** The user has just run the call again, and it has stayed held. */
  readonly hasRunAgain?: boolean;
}

interface NoticePage {
  readonly kind: 'notice';
  notice: RerunNotice;
  differences: RunDifferences;
}

type Page = Overview | HeldPage | NoticePage;

const overview = (outcome?: Outcome): Overview => ({ kind: 'overview', outcome });

const noticePage = (notice: RerunNotice): NoticePage => ({
  kind: 'notice',
  notice,
  differences: differencesOf(notice),
});

/**
 * Sending a transaction again gives it a new id, so it is recognized by the parts that do not
 * change.
 */
const fingerprintOf = ({ time, changes }: HeldTransaction): string =>
  JSON.stringify([time, changes[0]?.table, String(changes[0]?.id)]);

/**
 * The state of the sync dialog while it is open. Its pages show the sync status, one held
 * transaction, the question whether to discard it, and one call that ran again. An open page never
 * switches to another transaction, because a click could then apply to the wrong one.
 */
export class SyncReview {
  page: Page = overview();

  readonly #host: ChoiceHost;
  readonly #close: () => void;
  readonly #onPrompt: CallOptions['onPrompt'];
  readonly #stopper = new AbortController();
  readonly #sync: Sync;
  readonly #stops: readonly (() => void)[];
  /** For each transaction that was sent again from here, the list in which it was held before. */
  readonly #sent = new Map<string, readonly HeldTransaction[]>();
  #status: SyncStatus | undefined;
  #held: readonly HeldTransaction[] = [];
  #notices: readonly RerunNotice[] = [];
  #listed = LISTED_AT_ONCE;
  #deciding = false;
  #syncing = false;
  #error: unknown;

  constructor(host: ChoiceHost, close: () => void, onPrompt: CallOptions['onPrompt']) {
    if (!host.db) throw new HoldfastError('MISUSE', "showSync() needs the dialog's db.");
    this.#host = host;
    this.#close = close;
    this.#onPrompt = onPrompt;
    this.#sync = syncOf(untyped(host.db));
    const fail = (error: unknown): void => this.#fail(error);
    this.#stops = [
      this.#sync.status.subscribe((status) => {
        this.#status = status;
        host.requestUpdate();
      }, fail),
      this.#sync.held.subscribe((held) => {
        this.#held = held;
        this.#follow();
      }, fail),
      this.#sync.reruns.subscribe((notices) => {
        this.#notices = notices;
        this.#follow();
      }, fail),
    ];
  }

  stop(): void {
    // A prompt that goes with the dialog must not count as one that the user has cancelled.
    this.#stopper.abort();
    for (const stop of this.#stops) stop();
  }

  /** Goes back a page, or closes the dialog. */
  back(): void {
    const { page } = this;
    if (page.kind === 'overview') this.#close();
    else this.#showPage(page.kind === 'discard' ? { ...page, kind: 'details' } : overview());
  }

  references(): Reference[] {
    const { page } = this;
    const { naming } = this.#host;
    if (page.kind === 'notice') return noticeReferences(page.notice, page.differences, naming);
    if (page.kind !== 'overview')
      return [...page.choices.references(), ...referencesOf(page.held, naming)];
    const listed = [...this.#held.slice(0, this.#listed), ...this.#notices.map(firstRunOf)];
    return listed.flatMap((transaction) => referencesOf(transaction, naming, 1));
  }

  view(): DialogView {
    const { page } = this;
    if (page.kind === 'overview') return this.#overview(page);
    if (page.kind === 'notice') return this.#notice(page);
    return page.kind === 'details' ? this.#details(page) : this.#discard(page);
  }

  #overview({ outcome }: Overview): DialogView {
    const { naming } = this.#host;
    const status = this.#status;
    const isAbsent = status?.state === 'none';
    const listed = this.#held.slice(0, this.#listed);
    const open = (held: HeldTransaction): void => this.#showPage(this.#pageFor(held));
    const notices = noticeList(
      this.#notices,
      naming,
      (notice) => this.#showPage(noticePage(notice)),
      () => this.#dismiss(),
    );
    const showMore = (): void => {
      this.#listed += LISTED_AT_ONCE;
      this.#host.requestUpdate();
    };
    return {
      title: texts.sync,
      content: html`
        ${status && !isAbsent ? statusSummary(status, naming.formats) : html`<p class="muted">${isAbsent ? texts.syncAbsent : texts.loading}</p>`}
        ${outcome ? html`<p class="notice" role="status">${texts[outcome]}</p>` : nothing}
        ${listed.length > 0 ? heldList(listed, naming, (held) => this.#isHeldAgain(held), open) : nothing}
        ${this.#held.length > listed.length ? button(texts.showMore, showMore) : nothing}
        ${this.#notices.length > 0 ? notices : nothing} ${alertOf(this.#error)}
      `,
      actions: [
        button(texts.close, this.#close),
        // It is not disabled while it works, as it would lose the focus.
        isAbsent ? nothing : submitButton(this.#syncing ? texts.syncBusy : texts.syncNow),
      ],
      onSubmit: () => this.#syncNow(),
    };
  }

  #details(page: HeldPage): DialogView {
    const { held, choices, hasRunAgain } = page;
    const { naming } = this.#host;
    const { buttons, onSubmit } = this.#remedy(page);
    return {
      title: summaryOf(held, naming),
      content: html`
        ${hasRunAgain ? html`<p class="notice" role="status">${texts.heldStill}</p>` : nothing}
        ${heldDetails(held, choices, naming)} ${alertOf(this.#error)}
      `,
      actions: [
        button(texts.heldBack, () => this.back()),
        button(texts.heldDiscard, () => this.#showPage({ ...page, kind: 'discard' })),
        buttons,
      ],
      onSubmit,
    };
  }

  #remedy({ held, choices }: HeldPage): { buttons: unknown; onSubmit?: () => unknown } {
    switch (remedyFor(held)) {
      case 'rerun':
        return {
          buttons: submitButton(this.#deciding ? texts.heldRunning : texts.heldRunAgain),
          onSubmit: () => this.#runAgain(held),
        };
      case 'insist':
        return { buttons: button(texts.heldSendAsIs, () => this.#send(held, 'mine')) };
      case 'send':
        return {
          buttons: submitButton(texts.heldSendAgain),
          onSubmit: () => {
            const chosen = choices.resolutions();
            return chosen && this.#send(held, chosen.length > 0 ? chosen : undefined);
          },
        };
    }
  }

  #notice({ notice, differences }: NoticePage): DialogView {
    const { naming } = this.#host;
    return {
      title: summaryOf(firstRunOf(notice), naming),
      content: html`${noticeDetails(notice, differences, naming)} ${alertOf(this.#error)}`,
      actions: [button(texts.heldBack, () => this.back()), submitButton(texts.rerunDismiss)],
      onSubmit: () => this.#dismiss(notice.id),
    };
  }

  #discard({ held }: HeldPage): DialogView {
    // The second click of a double click on Discard may land here.
    const discard = ({ detail: clicks }: MouseEvent): unknown =>
      clicks < 2 &&
      this.#decide(async () => {
        await this.#sync.discard(held.id);
        return overview('heldDiscarded');
      });
    return {
      title: texts.discardTitle,
      content: html`${discardWarning(held, this.#host.naming)} ${alertOf(this.#error)}`,
      actions: [
        button(texts.discardKeep, () => this.back()),
        html`<button type="button" class="destructive" part="button" @click=${discard}>
          ${texts.discardConfirm}
        </button>`,
      ],
    };
  }

  #isHeldAgain(held: HeldTransaction): boolean {
    return (this.#sent.get(fingerprintOf(held)) ?? this.#held) !== this.#held;
  }

  #pageFor(held: HeldTransaction): HeldPage {
    return { kind: 'details', held, choices: new CollisionChoices(this.#host, held.collisions) };
  }

  /** Brings the open page up to date with the lists. */
  #follow(): void {
    const { page } = this;
    this.#host.requestUpdate();
    if (page.kind === 'overview') {
      // The transaction has been held again, so the notice that it is queued is out of date.
      if (page.outcome === 'heldQueued' && this.#held.some((it) => this.#isHeldAgain(it)))
        page.outcome = undefined;
      return;
    }
    if (this.#deciding) return;
    if (page.kind === 'notice') {
      const notice = this.#notices.find(({ id }) => id === page.notice.id);
      if (!notice) this.#showPage(overview('rerunGone'));
      else if (notice !== page.notice) Object.assign(page, noticePage(notice));
    } else {
      const current = this.#held.find(({ id }) => id === page.held.id);
      if (!current) this.#showPage(overview('heldElsewhere'));
      // A call keeps its id when it runs again, and may then have other collisions.
      else if (!equalByContent(current.collisions, page.held.collisions))
        this.#showPage(this.#pageFor(current));
      else page.held = current;
    }
  }

  #send(held: HeldTransaction, choices: Parameters<Sync['resolve']>[1]): Promise<void> {
    return this.#decide(async () => {
      const before = this.#held;
      await this.#sync.resolve(held.id, choices);
      this.#sent.set(fingerprintOf(held), before);
      return overview('heldQueued');
    });
  }

  #runAgain(held: HeldTransaction): Promise<void> {
    return this.#decide(async () => {
      await this.#sync.rerun(held.id, { onPrompt: this.#onPrompt, signal: this.#stopper.signal });
      const still = this.#held.find((it) => fingerprintOf(it) === fingerprintOf(held));
      return still ? { ...this.#pageFor(still), hasRunAgain: true } : overview('heldRanAgain');
    });
  }

  #dismiss(id?: string): Promise<void> {
    return this.#decide(async () => {
      await this.#sync.dismiss(id);
      return overview('rerunDismissed');
    });
  }

  /** `act` gives the page to show afterwards. */
  async #decide(act: () => Promise<Page>): Promise<void> {
    if (this.#deciding) return;
    this.#deciding = true;
    this.#host.requestUpdate();
    try {
      this.#showPage(await act());
    } catch (error) {
      if (isHoldfastError(error, 'NOT_FOUND')) this.#showPage(overview('heldElsewhere'));
      else this.#fail(error);
    } finally {
      this.#deciding = false;
      this.#follow();
    }
  }

  async #syncNow(): Promise<void> {
    if (this.#syncing) return;
    this.#syncing = true;
    this.#host.requestUpdate();
    // The error is ignored, because the sync status reports the same problem more clearly.
    await this.#sync.now().catch(() => {});
    this.#syncing = false;
    this.#host.requestUpdate();
  }

  #fail(error: unknown): void {
    this.#error = error;
    this.#host.requestUpdate();
  }

  #showPage(page: Page): void {
    this.page = page;
    this.#error = undefined;
    this.#host.requestUpdate();
  }
}
