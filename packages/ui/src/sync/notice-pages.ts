import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import type { BusChange } from '../../../engine/src/index.js';
import type { LocalTransaction, RerunNotice } from '../../../sync/src/index.js';
import { texts } from '../base/texts.js';
import { button } from '../modal/modal-dialog.js';
import type { Naming } from '../values/naming.js';
import { showValue } from '../values/show-value.js';
import type { Reference } from '../values/titles.js';
import { changeList, MAX_CHANGES, referencesOf, summaryOf } from './change-list.js';
import type { RunDifferences } from './run-differences.js';

/** The call as the user made it, which is how they will recognize it. */
export const firstRunOf = (notice: RerunNotice): LocalTransaction => ({
  ...notice,
  changes: notice.before.changes,
});

const verdictOf = ({ resultDiffers }: RerunNotice): string =>
  resultDiffers ? texts.rerunResultDiffers : texts.rerunChangesDiffer;

export function noticeList(
  notices: readonly RerunNotice[],
  naming: Naming,
  open: (notice: RerunNotice) => void,
  dismissAll: () => unknown,
): TemplateResult {
  const item = (notice: RerunNotice): TemplateResult =>
    html`<li>
      <button type="button" class="entry" part="transaction" @click=${() => open(notice)}>
        <strong>${summaryOf(firstRunOf(notice), naming)}</strong>
        <span>${verdictOf(notice)}</span>
        <span class="muted small">${naming.formats.moment(notice.time)}</span>
      </button>
    </li>`;
  return html`<section class="stack tight">
    <h3>${texts.rerunTitle}</h3>
    <p class="muted small">${texts.rerunIntro}</p>
    <ul class="stack tight">
      ${repeat(notices, ({ id }) => id, item)}
    </ul>
    ${notices.length > 1 ? html`<div>${button(texts.rerunDismissAll, dismissAll)}</div>` : nothing}
  </section>`;
}

export function noticeDetails(
  notice: RerunNotice,
  { before, after, same }: RunDifferences,
  naming: Naming,
): TemplateResult {
  const { formats } = naming;
  const resultLine = (result: unknown): TemplateResult =>
    html`<p class="result">
      <span class="muted">${texts.rerunResult}:</span>
      <strong>${showValue(result, undefined, formats) || texts.empty}</strong>
    </p>`;
  const none = same > 0 ? texts.rerunNoOtherChanges : texts.rerunNoChanges;
  // A run takes the focus, so that a long page can be scrolled by keyboard.
  const run = (title: string, result: unknown, changes: readonly BusChange[]): TemplateResult =>
    html`<div class="stack tight" role="group" tabindex="0" aria-label=${title}>
      <h3>${title}</h3>
      ${notice.resultDiffers ? resultLine(result) : nothing}
      ${changes.length > 0 ? changeList({ changes }, naming) : html`<p class="changes muted small">${none}</p>`}
    </div>`;
  return html`<p class="muted small">${formats.moment(notice.time)}</p>
    <p class="notice">${verdictOf(notice)}</p>
    <div class="runs">
      ${run(texts.rerunBefore, notice.before.result, before)}
      ${run(texts.rerunAfter, notice.after.result, after)}
    </div>
    ${same > 0 ? html`<p class="muted small">${texts.rerunSameChanges(same, formats.number(same))}</p>` : nothing}
    ${notice.overwritten.length > 0 ? overwrittenList(notice, naming) : nothing}`;
}

function overwrittenList({ overwritten }: RerunNotice, naming: Naming): TemplateResult {
  const rest = overwritten.length - MAX_CHANGES;
  const item = ({ table, id, field }: RerunNotice['overwritten'][number]): TemplateResult =>
    html`<li>${naming.record(table, id)} · ${naming.field(table, field)}</li>`;
  return html`<section class="stack tight">
    <h3>${texts.rerunOverwritten}</h3>
    <ul class="overwritten small">
      ${overwritten.slice(0, MAX_CHANGES).map(item)}
      ${rest > 0 ? html`<li class="muted">${texts.moreChanges(rest, naming.formats.number(rest))}</li>` : nothing}
    </ul>
  </section>`;
}

/** The records whose titles a notice's page needs. */
export function noticeReferences(
  notice: RerunNotice,
  { before, after }: RunDifferences,
  naming: Naming,
): Reference[] {
  return [
    ...referencesOf(notice.before, naming, 1),
    ...referencesOf({ changes: before }, naming),
    ...referencesOf({ changes: after }, naming),
    ...notice.overwritten.slice(0, MAX_CHANGES).map(({ table, id }): Reference => [table, id]),
  ];
}
