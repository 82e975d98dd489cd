import { LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import { sum, times } from '../../data/money.js';
import type { Part, Usage } from '../../data/schema.js';
import '../../widgets/add-form.js';
import { formatMoney } from '../../widgets/formats.js';
import { removeButton } from '../../widgets/icon.js';
import { cardHeading } from '../../widgets/page.js';
import { problem } from '../../widgets/problem.js';
import { OrderCard } from './order-card.js';

type Line = Usage & { readonly part: Part };

/** The parts that an open order plans to take, or that a closed one has booked. */
class OrderParts extends OrderCard {
  readonly #lines = new LiveController(
    this,
    () => this.db.live('usage', { where: { orderId: this.order.id }, include: { part: true } }),
    () => [this.order.id],
  );

  protected override render(): TemplateResult {
    const lines = this.#lines.value ?? [];
    const total = this.order.total ?? sum(lines.map((line) => this.#charge(line).amount));
    return html`
      ${cardHeading('Parts', html`<span><small>Total</small> <strong>${formatMoney(total)}</strong></span>`)}
      <ul class="list">
        ${lines.map((line) => this.#item(line))}
      </ul>
      ${this.#lines.value?.length === 0 ? html`<p class="muted">No parts are listed.</p>` : nothing}
      ${problem(this.write.error, this.#lines.error)}
      <add-form
        ?hidden=${!this.isOpen}
        label="Add part"
        table="usage"
        .db=${this.db}
        .fields=${['partId', 'quantity']}
        .values=${{ orderId: this.order.id }}
      ></add-form>
    `;
  }

  #charge({ quantity, booked, unitPrice, part }: Line): {
    price: string;
    count: number;
    amount: string;
  } {
    const price = unitPrice ?? part.price;
    const count = this.isOpen ? quantity : booked;
    return { price, count, amount: times(price, count) };
  }

  #item(line: Line): TemplateResult {
    const { id, quantity, booked, part } = line;
    const { price, count, amount } = this.#charge(line);
    const shortage = this.isOpen
      ? quantity > part.stock && `${part.stock || 'None'} in the van`
      : quantity > booked && `${quantity - booked} not booked`;
    const remove = (): unknown => this.write.run(() => this.db.delete('usage', id));
    return html`<li class="item">
      <span class="grow">
        ${part.name}
        <small
          >${count} × ${formatMoney(price)}
          ${shortage ? html`<span class="badge warn">${shortage}</span>` : nothing}</small
        >
      </span>
      <span class="figure">${formatMoney(amount)}</span>
      ${this.isOpen ? removeButton(part.name, remove) : nothing}
    </li>`;
  }
}

customElements.define('order-parts', OrderParts);
