import { html, nothing, type TemplateResult } from 'lit';
import type { BusChange, CommitEvent } from '../../../engine/src/index.js';
import type { Fields } from '../base/any-database.js';
import { texts } from '../base/texts.js';
import type { Formats } from '../values/formats.js';
import { showId, showOp, showValue } from '../values/show-value.js';
import { userAndTab } from './panel.js';

const MAX_CHANGES = 20;
const LONGEST_VALUE = 200;

/** As much of a commit as is shown, so that a bulk load does not stay in the page's memory. */
export interface CommitSummary extends Pick<CommitEvent, 'seq' | 'time' | 'origin' | 'changes'> {
  readonly total: number;
  readonly tables: readonly string[];
}

export function summarize({ seq, time, origin, changes }: CommitEvent): CommitSummary {
  const tables = [...new Set(changes.map(({ table }) => table))];
  return {
    seq,
    time,
    origin,
    tables,
    total: changes.length,
    changes: changes.slice(0, MAX_CHANGES),
  };
}

export function commitCard(
  { seq, time, origin, tables, total, changes }: CommitSummary,
  formats: Formats,
  actions: unknown = nothing,
): TemplateResult {
  const rest = total - changes.length;
  return html`<li class="card commit" part="commit">
    <details class="grow">
      <summary>
        <code class="muted">#${seq}</code> <strong>${origin.name}</strong> ${tables.join(', ')}
        ${origin.description ? html`<q>${origin.description}</q>` : nothing}
        <span class="muted small byline">
          ${userAndTab(origin)} · ${formats.moment(time)} ·
          ${texts.changes(total, formats.number(total))}
        </span>
      </summary>
      <ul class="stack tight small">
        ${changes.map((change) => changeLine(change, formats))}
        ${rest > 0 ? html`<li class="muted">${texts.moreChanges(rest, formats.number(rest))}</li>` : nothing}
      </ul>
    </details>
    ${actions}
  </li>`;
}

function changeLine(change: BusChange, formats: Formats): TemplateResult {
  const { op, table, id } = change;
  const [before, after]: (Fields | undefined)[] = [change.old, change.new];
  const show = (value: unknown): string =>
    value === null ? 'null' : showValue(value, undefined, formats).slice(0, LONGEST_VALUE);
  const field = (name: string): TemplateResult =>
    html`<dt class="muted">${name}</dt>
      <dd>
        ${before ? html`<del>${show(before[name])}</del>` : nothing} ${before && after ? '→' : ''}
        ${after ? html`<ins>${show(after[name])}</ins>` : nothing}
      </dd>`;
  return html`<li>
    <span class="chip">${showOp(op)}</span> ${table} <code>${showId(id)}</code>
    <dl>${Object.keys(after ?? before ?? {}).map(field)}</dl>
  </li>`;
}
