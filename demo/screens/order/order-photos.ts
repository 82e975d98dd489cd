import type { Row } from 'holdfast';
import { LiveController } from 'holdfast/ui';
import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import type { FieldSchema } from '../../data/schema.js';
import { icon } from '../../widgets/icon.js';
import { cardHeading } from '../../widgets/page.js';
import { problem } from '../../widgets/problem.js';
import '../../widgets/stored-image.js';
import { OrderCard } from './order-card.js';

class OrderPhotos extends OrderCard {
  readonly #photos = new LiveController(
    this,
    () => this.db.live('photo', { where: { orderId: this.order.id } }),
    () => [this.order.id],
  );

  protected override render(): TemplateResult {
    const photos = this.#photos.value;
    return html`
      ${cardHeading('Photos')}
      <ul class="photos">
        ${repeat(
          photos ?? [],
          ({ id }) => id,
          (photo) => this.#item(photo),
        )}
      </ul>
      ${photos?.length === 0 ? html`<p class="muted">None taken on this order.</p>` : nothing}
      ${problem(this.write.error, this.#photos.error)}
      <label class="button quiet" ?hidden=${!this.isOpen}>
        ${icon('camera')} Add photo
        <input
          type="file"
          accept="image/*"
          multiple
          @change=${(event: Event) => this.#add(event.target as HTMLInputElement)}
        />
      </label>
    `;
  }

  #item({ id, image }: Row<FieldSchema, 'photo'>): TemplateResult {
    const picture = html`<stored-image .db=${this.db} .file=${image}></stored-image>`;
    const remove = (): unknown => this.write.run(() => this.db.delete('photo', id));
    return html`<li>
      <button class="thumbnail" popovertarget="photo-${id}">${picture}</button>
      <div id="photo-${id}" popover>
        ${picture}
        <p class="row">
          <button ?hidden=${!this.isOpen} @click=${remove}>Delete for good</button>
          <button popovertarget="photo-${id}">Close</button>
        </p>
      </div>
    </li>`;
  }

  async #add(input: HTMLInputElement): Promise<void> {
    const photos = [...input.files!].map((image) => ({ orderId: this.order.id, image }));
    await this.write.run(() => this.db.createMany('photo', photos));
    input.value = '';
  }
}

customElements.define('order-photos', OrderPhotos);
