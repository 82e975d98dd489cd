import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import type { HeldTransaction, SyncStatus } from '../../../sync/src/index.js';
import { texts } from '../base/texts.js';
import type { CollisionChoices } from '../modal/collision-choices.js';
import type { Formats } from '../values/formats.js';
import type { Naming } from '../values/naming.js';
import { changeList, summaryOf } from './change-list.js';
import { reasonOf, troubleOf } from './trouble.js';

/** What each page of the sync dialog says. `SyncReview` has the state and the buttons. */

export function standing(status: SyncStatus, formats: Formats): TemplateResult {
  const { state, unsent, held, lastSuccess } = status;
  const trouble = troubleOf(status);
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
      trouble
        ? html`<p class="notice ${state === 'failed' ? 'danger' : ''}" role="alert">
            ${trouble.help} <span class="detail small">${trouble.detail}</span>
          </p>`
        : nothing
    }`;
}

export function heldList(
  transactions: readonly HeldTransaction[],
  naming: Naming,
  isBack: (held: HeldTransaction) => boolean,
  open: (held: HeldTransaction) => void,
): TemplateResult {
  const item = (held: HeldTransaction): TemplateResult =>
    html`<li>
      <button type="button" class="held" part="transaction" @click=${() => open(held)}>
        <strong>${summaryOf(held, naming)}</strong>
        <span>${reasonOf(held.problem)}</span>
        <span class="muted small">
          ${isBack(held) ? `${texts.heldAgain} · ` : nothing}${byline(held, naming.formats)}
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
  // A text that is written for a form's field does not say which field it is about.
  const detail = code === 'COLLISION' || reason === message ? nothing : message;
  return html`<p class="muted small">${byline(held, naming.formats)}</p>
    <p class="notice danger">${reason} <span class="detail small">${detail}</span></p>
    ${choices.render({ alwaysNamed: true })}
    <details ?open=${held.collisions.length === 0}>
      <summary>${texts.heldChanges}</summary>
      ${changeList(held, naming)}
    </details>`;
}

export function losses(held: HeldTransaction, naming: Naming): TemplateResult {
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
