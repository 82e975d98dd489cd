import { html, nothing, type TemplateResult } from 'lit';
import type { BusChange } from '../../../engine/src/index.js';
import type { LocalTransaction } from '../../../sync/src/index.js';
import type { Fields } from '../base/any-database.js';
import { texts } from '../base/texts.js';
import type { Naming } from '../values/naming.js';
import { showOp } from '../values/show-value.js';
import type { Reference } from '../values/titles.js';

export const MAX_CHANGES = 20;

type Changes = Pick<LocalTransaction, 'changes'>;

const valuesOf = (change: BusChange): Fields => change.new ?? change.old;

function headingOf(change: BusChange, naming: Naming): string {
  const { op, table, id } = change;
  // An updated record is named by its current title, which is read from its table.
  return `${showOp(op)}: ${naming.record(table, id, op === 'set' ? undefined : valuesOf(change))}`;
}

/**
 * Summarizes a transaction in one line. Its name is the last resort, because that is written for
 * programmers.
 */
export function summaryOf(
  { name, description, changes }: LocalTransaction,
  naming: Naming,
): string {
  return description ?? (changes[0] ? headingOf(changes[0], naming) : name);
}

/** A transaction's changes, field by field. */
export function changeList({ changes }: Changes, naming: Naming): TemplateResult {
  const rest = changes.length - MAX_CHANGES;
  return html`<ul class="changes stack tight small">
    ${changes.slice(0, MAX_CHANGES).map((change) => changeItem(change, naming))}
    ${rest > 0 ? html`<li class="muted">${texts.moreChanges(rest, naming.formats.number(rest))}</li>` : nothing}
  </ul>`;
}

function changeItem(change: BusChange, naming: Naming): TemplateResult {
  const { op, table } = change;
  const [before, after]: (Fields | undefined)[] = [change.old, change.new];
  const isWorthShowing = ([name, value]: [string, unknown]): boolean =>
    op === 'set' || (value !== null && !naming.column(table, name)?.generated);
  const field = ([name, value]: [string, unknown]): TemplateResult =>
    html`<dt class="muted">${naming.field(table, name)}</dt>
      <dd>
        ${before ? html`<del class="muted">${naming.value(table, name, before[name])}</del> →` : nothing}
        ${naming.value(table, name, value)}
      </dd>`;
  const fields = Object.entries(after ?? {}).filter(isWorthShowing);
  return html`<li>
    <strong>${headingOf(change, naming)}</strong>
    ${fields.length > 0 ? html`<dl>${fields.map(field)}</dl>` : nothing}
  </li>`;
}

/** The records whose titles the first `most` changes need. */
export function referencesOf(
  { changes }: Changes,
  naming: Naming,
  most = MAX_CHANGES,
): Reference[] {
  return changes
    .slice(0, most)
    .flatMap((change): Reference[] => [
      [change.table, change.id],
      ...Object.entries(valuesOf(change)).flatMap(([name, value]) =>
        naming.references(change.table, name, [value, (change.old as Fields | undefined)?.[name]]),
      ),
    ]);
}
