import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import type { BusEvent } from '../../../engine/src/index.js';
import { define } from '../base/element.js';
import { alertOf } from '../base/errors.js';
import { texts } from '../base/texts.js';
import { LiveController } from '../controllers/live-controller.js';
import { commitCard, type CommitSummary, summarize } from './commit-card.js';
import { action, emptyMessage, Panel } from './panel.js';

const MAX_COMMITS = 100;

/** The commits of all tabs, from when the panel was first opened. */
class CommitsPanel extends Panel {
  #commits: readonly CommitSummary[] = [];
  #missed = false;
  readonly #stream = new LiveController<void>(this, () => ({
    getSnapshot() {},
    subscribe: (changed) =>
      this.db.bus.subscribe((event) => {
        this.#take(event);
        changed();
      }),
  }));

  protected override render(): TemplateResult {
    const clear = (): void => {
      this.#commits = [];
      this.#missed = false;
      this.requestUpdate();
    };
    const cards = repeat(
      this.#commits,
      (commit) => commit,
      (commit) => commitCard(commit, this.formats),
    );
    return html`<div class="bar">${action(texts.commitsClear, clear)}</div>
      ${alertOf(this.#stream.error)}
      ${this.#missed ? html`<p class="notice">${texts.commitsMissed}</p>` : nothing}
      ${
        this.#commits.length > 0
          ? html`<ol class="stack tight">
              ${cards}
            </ol>`
          : emptyMessage(texts.commitsEmpty)
      }`;
  }

  #take(event: BusEvent): void {
    if (event.type === 'reload') this.#missed = true;
    if (event.type !== 'commit') return;
    this.#commits = [summarize(event), ...this.#commits].slice(0, MAX_COMMITS);
  }
}

define('hf-inspector-commits', CommitsPanel);
