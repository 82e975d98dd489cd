import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import type { HeldTransaction, SyncStatus } from '../../../sync/src/index.js';
import { texts } from '../base/texts.js';
import type { CollisionChoices } from '../modal/collision-choices.js';
import type { Formats } from '../values/formats.js';
import type { Naming } from '../values/naming.js';
import { changeList, summaryOf } from './change-list.js';
import { problemTextsOf, reasonOf } from './problem-texts.js';
import { type Remedy, remedyFor } from './remedy.js';

const HELP: Partial<Record<Remedy, 'heldRunAgainHelp' | 'heldSendAsIsHelp'>> = {
  rerun: 'heldRunAgainHelp',
  insist: 'heldSendAsIsHelp',
};

/** Shows the sync status, with the problem that stops sync if there is one. */
export function statusSummary(status: SyncStatus, formats: Formats): TemplateResult {
  const { state, unsent, held, lastSuccess } = status;
  const problemTexts = problemTextsOf(status);
  const figure = (label: string, value: string): TemplateResult =>
    html`<div>
      <dt class="muted small">${label}</dt>
      <dd>${value}</dd>
    </div>`;
  return html`<dl class="figures">
      ${figure(texts.syncUnsentLabel, formats.number(unsent))}
      ${figure(texts.syncHeldLabel, formats.number(held))}
      ${figure(texts.syncLastLabel, lastSuccess ? formats.minute(lastSuccess) : texts.syncNever)}
    </dl>
    ${
      problemTexts
        ? html`<p class="notice ${state === 'failed' ? 'danger' : ''}" role="alert">
            ${problemTexts.help} <span class="detail small">${problemTexts.detail}</span>
          </p>`
        : nothing
    }`;
}

export function heldList(
  transactions: readonly HeldTransaction[],
  naming: Naming,
  isHeldAgain: (held: HeldTransaction) => boolean,
  open: (held: HeldTransaction) => void,
): TemplateResult {
  const item = (held: HeldTransaction): TemplateResult =>
    html`<li>
      <button type="button" class="entry" part="transaction" @click=${() => open(held)}>
        <strong>${summaryOf(held, naming)}</strong>
        <span>${reasonOf(held.problem)}</span>
        <span class="muted small">
          ${isHeldAgain(held) ? `${texts.heldAgain} · ` : nothing}${byline(held, naming.formats)}
        </span>
      </button>
    </li>`;
  return html`<section class="stack tight">
    <h3>${texts.heldTitle}</h3>
    <p class="muted small">${texts.heldIntro}</p>
    <ul class="stack tight">
      ${repeat(transactions, ({ id }) => id, item)}
    </ul>
  </section>`;
}

export function heldDetails(
  held: HeldTransaction,
  choices: CollisionChoices,
  naming: Naming,
): TemplateResult {
  const { code, message } = held.problem;
  const reason = reasonOf(held.problem);
  // The reason may be a text for a form's field, which does not name the field. The original
  // message is then shown too.
  const detail = code === 'COLLISION' || reason === message ? nothing : message;
  const help = HELP[remedyFor(held)];
  return html`<p class="muted small">${byline(held, naming.formats)}</p>
    <p class="notice danger">${reason} <span class="detail small">${detail}</span></p>
    ${help ? html`<p>${texts[help]}</p>` : nothing} ${choices.render({ alwaysNamed: true })}
    <details ?open=${held.collisions.length === 0}>
      <summary>${texts.heldChanges}</summary>
      ${changeList(held, naming)}
    </details>`;
}

export function discardWarning(held: HeldTransaction, naming: Naming): TemplateResult {
  const waiting = held.dependants.length;
  return html`<p>${texts.discardLoses}</p>
    ${changeList(held, naming)}
    ${waiting > 0 ? html`<p class="notice">${texts.discardFrees(waiting, naming.formats.number(waiting))}</p>` : nothing}`;
}

function byline({ time, changes, dependants }: HeldTransaction, formats: Formats): string {
  return [
    formats.moment(time),
    changes.length > 1 && texts.records(changes.length, formats.number(changes.length)),
    dependants.length > 0 &&
      texts.heldWaiting(dependants.length, formats.number(dependants.length)),
  ]
    .filter(Boolean)
    .join(' · ');
}
