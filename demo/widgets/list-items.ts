import { html, nothing, type TemplateResult } from 'lit';
import { dayOf } from '../data/calendar.js';
import type { WorkOrder } from '../data/schema.js';
import { formatDay } from './formats.js';

export function orderBadges({ status, priority, due }: WorkOrder): TemplateResult {
  if (status === 'closed') return html`<span class="badge good">Closed</span>`;
  const today = dayOf(new Date());
  return html`
    ${priority === 'urgent' ? html`<span class="badge bad">Urgent</span>` : nothing}
    ${priority === 'low' ? html`<span class="badge">Low priority</span>` : nothing}
    <span class="badge ${due <= today ? 'warn' : ''}">
      ${due < today ? 'Was due' : 'Due'} ${due === today ? 'today' : formatDay(due)}
    </span>
  `;
}

/** An item of a `.list` that leads to a record. */
export const linkItem = (
  href: string,
  title: string,
  note: unknown,
  end?: unknown,
): TemplateResult =>
  html`<li>
    <a class="item" href=${href}>
      <span class="grow"><strong>${title}</strong> <small>${note}</small></span>
      ${end ? html`<span class="row">${end}</span>` : nothing}
    </a>
  </li>`;

export const orderItem = (order: WorkOrder, note?: string): TemplateResult =>
  linkItem(
    `#/orders/${order.id}`,
    order.title,
    note ? `#${order.number} · ${note}` : `#${order.number}`,
    orderBadges(order),
  );
