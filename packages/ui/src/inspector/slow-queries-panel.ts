import { html, nothing, type TemplateResult } from 'lit';
import type { SlowQuery } from '../../../engine/src/index.js';
import { define } from '../base/element.js';
import { alertOf } from '../base/errors.js';
import { texts } from '../base/texts.js';
import { CallController } from '../controllers/call-controller.js';
import { action, emptyMessage, Panel, userAndTab } from './panel.js';

class SlowQueriesPanel extends Panel {
  readonly #load = new CallController(this, () => this.db.monitor.slowQueries());

  protected override firstUpdated(): void {
    void this.#load.run();
  }

  protected override render(): TemplateResult {
    const { value: queries, pending, error } = this.#load;
    return html`<div class="bar">${action(texts.refresh, () => this.#load.run(), pending)}</div>
      ${alertOf(error)} ${queries?.length === 0 ? emptyMessage(texts.slowQueriesEmpty) : nothing}
      ${queries?.toReversed().map((query) => this.#card(query))}`;
  }

  #card({ level, sql, milliseconds, plan, context, time }: SlowQuery): TemplateResult {
    return html`<section class="card stack tight" part="query">
      <p>
        <strong class=${level === 'error' ? 'problem' : ''}>
          ${this.formats.measure(milliseconds, 'millisecond')}
        </strong>
        <span class="muted small">
          ${context.name} · ${userAndTab(context)} · ${this.formats.moment(time)}
        </span>
      </p>
      <pre>${sql}</pre>
      <pre class="muted">${plan.join('\n')}</pre>
    </section>`;
  }
}

define('hf-inspector-slow-queries', SlowQueriesPanel);
