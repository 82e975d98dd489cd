import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { define } from '../base/element.js';
import { alertOf } from '../base/errors.js';
import { DIALOG_PARTS } from '../base/parts.js';
import { texts } from '../base/texts.js';
import { CallController } from '../controllers/call-controller.js';
import { withResolutions } from '../dialogs/with-resolutions.js';
import '../dialogs/hf-collision-dialog.js';
import { commitCard, type CommitSummary, summarize } from './commit-card.js';
import { action, emptyMessage, Panel } from './panel.js';

const PAGE = 20;

/** Lists the stored commits a page at a time, each with a button to revert it. */
class HistoryPanel extends Panel {
  #commits: readonly CommitSummary[] | undefined;
  #hasMore = false;

  readonly #load = new CallController(this, async (_, newer: readonly CommitSummary[]) => {
    const page = await this.db.history({ limit: PAGE, before: newer.at(-1)?.seq });
    this.#commits = [...newer, ...page.map(summarize)];
    this.#hasMore = page.length === PAGE;
  });

  readonly #revert = new CallController(this, async (_, seq: number) => {
    if (!(await this.confirm(texts.historyRevertQuestion(seq), texts.historyRevert)))
      return undefined;
    const dialog = this.querySelector('hf-collision-dialog')!;
    const done = await withResolutions(dialog, (resolve) => this.db.revert(seq, { resolve }));
    await this.#load.run([]);
    return done && seq;
  });

  protected override firstUpdated(): void {
    void this.#load.run([]);
  }

  protected override render(): TemplateResult {
    const commits = this.#commits ?? [];
    const { pending } = this.#load;
    const { value: reverted, error } = this.#revert;
    const revertButton = (seq: number): TemplateResult =>
      html`<button class="quiet" part="button" @click=${() => this.#revert.run(seq)}>
        ${texts.historyRevert} <span class="visually-hidden">#${seq}</span>
      </button>`;
    const cards = repeat(
      commits,
      ({ seq }) => seq,
      (commit) => commitCard(commit, this.formats, revertButton(commit.seq)),
    );
    return html`
      <div class="bar">
        ${action(texts.refresh, () => this.#load.run([]), pending)}
        <span class="grow muted small end" role="status">
          ${reverted === undefined ? '' : texts.historyReverted(reverted)}
        </span>
      </div>
      ${alertOf(error ?? this.#load.error)}
      ${
        this.#commits?.length === 0
          ? emptyMessage(texts.historyEmpty)
          : html`<ol class="stack tight">
              ${cards}
            </ol>`
      }
      ${this.#hasMore ? action(texts.showMore, () => this.#load.run(commits), pending) : nothing}
      ${this.confirmation()}
      <hf-collision-dialog exportparts=${DIALOG_PARTS} .db=${this.db}></hf-collision-dialog>
    `;
  }
}

define('hf-inspector-history', HistoryPanel);
