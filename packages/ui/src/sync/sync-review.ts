import { html, nothing } from 'lit';
import { HoldfastError } from '../../../engine/src/index.js';
import {
  type HeldTransaction,
  type Sync,
  syncOf,
  type SyncStatus,
} from '../../../sync/src/index.js';
import { untyped } from '../base/any-database.js';
import { alertOf, isHoldfastError } from '../base/errors.js';
import { texts } from '../base/texts.js';
import { type ChoiceHost, CollisionChoices } from '../modal/collision-choices.js';
import { button, type DialogView, submitButton } from '../modal/modal-dialog.js';
import type { Reference } from '../values/titles.js';
import { referencesOf, summaryOf } from './change-list.js';
import { discardWarning, heldDetails, heldList, statusSummary } from './review-pages.js';

const LISTED_AT_ONCE = 20;

type Outcome = 'heldQueued' | 'heldElsewhere' | 'heldDiscarded';

interface Overview {
  readonly kind: 'overview';
  /** What became of the transaction that was open before. */
  outcome?: Outcome;
}

interface HeldPage {
  readonly kind: 'details' | 'discard';
  held: HeldTransaction;
  readonly choices: CollisionChoices;
}

/**
 * Sending a transaction again gives it a new id, so it is recognized by the parts that do not
 * change.
 */
const fingerprintOf = ({ time, changes }: HeldTransaction): string =>
  JSON.stringify([time, changes[0]?.table, String(changes[0]?.id)]);

/**
 * The state of the sync dialog while it is open. Its pages show the sync status, one held
 * transaction, and the question whether to discard it. An open page never switches to another
 * transaction, because a click could then apply to the wrong one.
 */
export class SyncReview {
  page: Overview | HeldPage = { kind: 'overview' };

  readonly #host: ChoiceHost;
  readonly #close: () => void;
  readonly #sync: Sync;
  readonly #stops: readonly (() => void)[];
  /** For each transaction that was sent again from here, the list in which it was held before. */
  readonly #sent = new Map<string, readonly HeldTransaction[]>();
  #status: SyncStatus | undefined;
  #held: readonly HeldTransaction[] = [];
  #listed = LISTED_AT_ONCE;
  #deciding = false;
  #syncing = false;
  #error: unknown;

  constructor(host: ChoiceHost, close: () => void) {
    if (!host.db) throw new HoldfastError('MISUSE', "showSync() needs the dialog's db.");
    this.#host = host;
    this.#close = close;
    this.#sync = syncOf(untyped(host.db));
    const fail = (error: unknown): void => this.#fail(error);
    this.#stops = [
      this.#sync.status.subscribe((status) => {
        this.#status = status;
        host.requestUpdate();
      }, fail),
      this.#sync.held.subscribe((held) => this.#follow(held), fail),
    ];
  }

  stop(): void {
    for (const stop of this.#stops) stop();
  }

  /** Goes back a page, or closes the dialog. */
  back(): void {
    const { page } = this;
    if (page.kind === 'overview') this.#close();
    else
      this.#showPage(page.kind === 'discard' ? { ...page, kind: 'details' } : { kind: 'overview' });
  }

  references(): Reference[] {
    const { page } = this;
    const { naming } = this.#host;
    if (page.kind !== 'overview')
      return [...page.choices.references(), ...referencesOf(page.held, naming)];
    return this.#held.slice(0, this.#listed).flatMap((held) => referencesOf(held, naming, 1));
  }

  view(): DialogView {
    const { page } = this;
    if (page.kind === 'overview') return this.#overview(page);
    return page.kind === 'details' ? this.#details(page) : this.#discard(page);
  }

  #overview({ outcome }: Overview): DialogView {
    const { naming } = this.#host;
    const status = this.#status;
    const isAbsent = status?.state === 'none';
    const listed = this.#held.slice(0, this.#listed);
    const open = (held: HeldTransaction): void =>
      this.#showPage({
        kind: 'details',
        held,
        choices: new CollisionChoices(this.#host, held.collisions),
      });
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
        ${alertOf(this.#error)}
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
    const { held, choices } = page;
    const { naming } = this.#host;
    return {
      title: summaryOf(held, naming),
      content: html`${heldDetails(held, choices, naming)} ${alertOf(this.#error)}`,
      actions: [
        button(texts.heldBack, () => this.back()),
        button(texts.heldDiscard, () => this.#showPage({ ...page, kind: 'discard' })),
        submitButton(texts.heldSendAgain),
      ],
      onSubmit: () => {
        const resolutions = choices.resolutions();
        if (!resolutions) return undefined;
        return this.#decide('heldQueued', async () => {
          const before = this.#held;
          await this.#sync.resolve(held.id, resolutions.length > 0 ? resolutions : undefined);
          this.#sent.set(fingerprintOf(held), before);
        });
      },
    };
  }

  #discard({ held }: HeldPage): DialogView {
    // The second click of a double click on Discard may land here.
    const discard = ({ detail: clicks }: MouseEvent): unknown =>
      clicks < 2 && this.#decide('heldDiscarded', () => this.#sync.discard(held.id));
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

  #follow(transactions: readonly HeldTransaction[]): void {
    const { page } = this;
    this.#held = transactions;
    if (page.kind === 'overview') {
      // The transaction has been held again, so the notice that it is queued is out of date.
      if (page.outcome === 'heldQueued' && transactions.some((it) => this.#isHeldAgain(it)))
        page.outcome = undefined;
    } else if (!this.#deciding) {
      const current = transactions.find(({ id }) => id === page.held.id);
      if (current) page.held = current;
      else this.#showPage({ kind: 'overview', outcome: 'heldElsewhere' });
    }
    this.#host.requestUpdate();
  }

  async #decide(outcome: Outcome, act: () => Promise<void>): Promise<void> {
    if (this.#deciding) return;
    this.#deciding = true;
    try {
      await act();
      this.#showPage({ kind: 'overview', outcome });
    } catch (error) {
      if (isHoldfastError(error, 'NOT_FOUND'))
        this.#showPage({ kind: 'overview', outcome: 'heldElsewhere' });
      else this.#fail(error);
    } finally {
      this.#deciding = false;
      this.#follow(this.#held);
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

  #showPage(page: Overview | HeldPage): void {
    this.page = page;
    this.#error = undefined;
    this.#host.requestUpdate();
  }
}
