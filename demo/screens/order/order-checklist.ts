import type { Row } from 'holdfast';
import { LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import type { FieldSchema } from '../../data/schema.js';
import '../../widgets/add-form.js';
import { removeButton } from '../../widgets/icon.js';
import { cardHeading } from '../../widgets/page.js';
import { problem } from '../../widgets/problem.js';
import { OrderCard } from './order-card.js';

type Task = Row<FieldSchema, 'task'>;

class OrderChecklist extends OrderCard {
  readonly #tasks = new LiveController(
    this,
    () => this.db.live('task', { where: { orderId: this.order.id } }),
    () => [this.order.id],
  );

  protected override render(): TemplateResult {
    const tasks = this.#tasks.value ?? [];
    const done = tasks.filter((task) => task.done).length;
    const count = tasks.length > 0 ? `${done} of ${tasks.length} done` : 'No steps';
    return html`
      ${cardHeading('Checklist', html`<small>${count}</small>`)}
      <ul class="list">
        ${repeat(
          tasks,
          ({ id }) => id,
          (task) => this.#item(task),
        )}
      </ul>
      ${problem(this.write.error, this.#tasks.error)}
      <add-form
        ?hidden=${!this.isOpen}
        label="Add step"
        table="task"
        .db=${this.db}
        .fields=${['title']}
        .labels=${{ title: 'Step' }}
        .values=${{ orderId: this.order.id }}
      ></add-form>
    `;
  }

  #item({ id, title, done }: Task): TemplateResult {
    const remove = (): unknown => this.write.run(() => this.db.delete('task', id));
    return html`<li class="item">
      <label class="check grow">
        <input
          type="checkbox"
          .checked=${done}
          ?disabled=${!this.isOpen}
          @change=${(event: Event) => this.#tick(id, event.target as HTMLInputElement)}
        />
        <span>${title}</span>
      </label>
      ${this.isOpen ? removeButton(title, remove) : nothing}
    </li>`;
  }

  async #tick(id: string, box: HTMLInputElement): Promise<void> {
    const done = box.checked;
    const stored = await this.write.run(() => this.db.update('task', id, { done }));
    if (!stored) box.checked = !done;
  }
}

customElements.define('order-checklist', OrderChecklist);
