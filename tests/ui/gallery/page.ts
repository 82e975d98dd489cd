import { sql } from 'holdfast';
import { connect } from 'holdfast/client';
import { syncOf } from 'holdfast/sync';
import * as ui from 'holdfast/ui';
import { html, LitElement } from 'lit';
import type { app } from './app.js';
import { schema } from './schema.js';

const address = new URLSearchParams(location.search);

const db = await connect<typeof app>({
  name: address.get('name') ?? 'gallery',
  user: address.get('user') ?? 'Ada',
  passphrase: address.get('passphrase') ?? undefined,
  schema,
  worker: () =>
    new Worker(new URL('./worker.ts', import.meta.url), {
      type: 'module',
      name: [address.get('hub'), address.get('isolation')].filter(Boolean).join(' '),
    }),
});

/** An element as an app would write it, on all three controllers. */
class PartCard extends LitElement {
  static override properties = { partId: {} };
  declare partId: string;

  parts = new ui.LiveController(
    this,
    () => db.live('part', { where: { id: this.partId } }),
    () => [this.partId],
  );
  count = new ui.CallController(this, (options, id: string) =>
    db.with({ ...options, onPrompt: () => new Promise(() => {}) }).call.takeStock(id),
  );
  edit = new ui.DraftController(this, () => ({ db, table: 'part', id: this.partId }));

  override render() {
    const { count, edit } = this;
    return html`<p id="live">${this.parts.value?.[0]?.name}</p>
      <p id="call">${count.pending} ${count.progress} ${count.messages.map(({ text }) => text)}</p>
      <p id="draft">${edit.draft?.values.name} ${edit.collisions.map(({ field }) => field)}</p>`;
  }
}
customElements.define('part-card', PartCard);

const gallery = {
  db,
  sql,
  ui,
  syncOf,
  /** The events of the elements, in order. */
  events: [] as { type: string; detail: any }[],
  /** Whatever a test wants to look at later. */
  kept: undefined as any,

  /** Puts an element on the page, with the database and these properties. */
  add: (tag: string, properties: object = {}): any =>
    document
      .querySelector('main')!
      .appendChild(Object.assign(document.createElement(tag), { db }, properties)),

  async fill() {
    await db.createMany('supplier', [
      { code: 'acme', name: 'Acme Fasteners' },
      { code: 'nord', name: 'Nordic Pumps' },
    ]);
    await db.createMany('part', [
      { id: 'bolt', sku: 'B-8', name: 'Hex bolt', stock: 1200, price: '0.40', supplierId: 'acme' },
      { id: 'pump', sku: 'P-1', name: 'Pump', stock: 2, price: '1249.00', arrived: '2026-03-01' },
      { id: 'seal', sku: 'S-3', name: 'Shaft seal', price: '18.50', supplierId: 'nord' },
    ]);
  },
};

for (const type of ['hf-selected', 'hf-saved', 'hf-cancelled', 'hf-imported']) {
  document.addEventListener(type, (event) => {
    gallery.events.push({ type, detail: (event as CustomEvent).detail });
  });
}

declare global {
  var g: typeof gallery;
}
globalThis.g = gallery;
