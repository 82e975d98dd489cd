import { CallController, LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import type { WorkOrder } from '../data/schema.js';
import { formatMoment, formatMoney } from '../widgets/formats.js';
import { icon } from '../widgets/icon.js';
import { orderBadges } from '../widgets/list-items.js';
import { notFound, pageHeading } from '../widgets/page.js';
import { problem } from '../widgets/problem.js';
import { View } from '../widgets/view.js';
import './order/order-checklist.js';
import './order/order-parts.js';
import './order/order-photos.js';
import './order/order-readings.js';

class OrderScreen extends View {
  static override properties = { orderId: {} };

  declare orderId: string;

  readonly #found = new LiveController(
    this,
    () =>
      this.db.live('workOrder', {
        where: { id: this.orderId },
        include: { asset: { include: { site: true } } },
      }),
    () => [this.orderId],
  );

  readonly #closing = new CallController(this, (options, { id, number }: WorkOrder) => {
    const { onPrompt } = this.querySelector('hf-prompt-dialog')!;
    return this.db
      .with({ ...options, onPrompt, description: `Close #${number}` })
      .call.closeOrder(id);
  });

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#closing.cancel();
  }

  protected override render(): unknown {
    // The dialog is outside the content, so that it survives when the content changes as the order
    // closes.
    return html`${this.#content()} <hf-prompt-dialog></hf-prompt-dialog>`;
  }

  #content(): unknown {
    if (!this.#found.value) return problem(this.#found.error);
    const [order] = this.#found.value;
    if (!order) return notFound('work order');
    const { db } = this;
    const { asset } = order;
    return html`
      ${pageHeading({
        title: order.title,
        back: { href: '#/orders', label: 'Work orders' },
        subtitle: html`#${order.number} · <a href="#/assets/${asset.id}">${asset.name}</a> ·
          ${asset.site.name}`,
        badges: orderBadges(order),
        actions: order.status === 'open' && this.#actions(order),
      })}
      ${order.notes ? html`<p class="notes">${order.notes}</p>` : nothing} ${this.#outcome(order)}
      <div class="cards">
        <order-checklist class="card" .db=${db} .order=${order}></order-checklist>
        <order-parts class="card" .db=${db} .order=${order}></order-parts>
        <order-readings class="card" .db=${db} .order=${order} .asset=${asset}></order-readings>
        <order-photos class="card" .db=${db} .order=${order}></order-photos>
      </div>
    `;
  }

  #actions(order: WorkOrder): TemplateResult {
    const { pending } = this.#closing;
    return html`
      <a class="button" href="#/orders/${order.id}/edit">Edit</a>
      <button
        class="primary"
        aria-disabled=${pending}
        @click=${() => pending || this.#closing.run(order)}
      >
        ${icon('check')} Close order
      </button>
    `;
  }

  #outcome({ status, closedAt, total }: WorkOrder): unknown {
    const { pending, cancelled, error } = this.#closing;
    if (status === 'closed' && closedAt) {
      return html`<p class="notice" role="status">
        Closed on ${formatMoment(closedAt)}, with ${formatMoney(total ?? '0')} in parts.
      </p>`;
    }
    if (pending) {
      // It may be waiting for a part that another tab has locked.
      return html`<p class="notice" role="status">
        Booking the parts… <button @click=${() => this.#closing.cancel()}>Stop</button>
      </p>`;
    }
    if (!cancelled) return problem(error);
    return html`<p class="notice" role="status">Cancelled. Nothing was booked.</p>`;
  }
}

customElements.define('order-screen', OrderScreen);
