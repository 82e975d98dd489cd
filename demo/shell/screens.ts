import { html, type TemplateResult } from 'lit';
import type { FieldDatabase } from '../data/database.js';
import '../screens/asset-screen.js';
import '../screens/data-screen.js';
import { EDITORS } from '../screens/editors.js';
import '../screens/editor-screen.js';
import '../screens/order-screen.js';
import '../screens/orders-screen.js';
import '../screens/search-screen.js';
import '../screens/sites-screen.js';
import '../screens/stock-screen.js';
import type { Device } from '../sync/devices.js';
import { notFound } from '../widgets/page.js';
import type { Route } from './route.js';

export function screenFor(route: Route, db: FieldDatabase, device?: Device): TemplateResult {
  const { section, id, editing, query } = route;
  const editor = editing && EDITORS.find((it) => it.section === section);
  if (editor) {
    return html`<editor-screen
      .db=${db}
      .editor=${editor}
      .recordId=${id}
      .query=${query}
    ></editor-screen>`;
  }
  switch (id ? `${section}/:id` : section) {
    case 'orders':
      return html`<orders-screen .db=${db} .all=${query.has('all')}></orders-screen>`;
    case 'orders/:id':
      return html`<order-screen .db=${db} .orderId=${id}></order-screen>`;
    case 'sites':
      return html`<sites-screen .db=${db}></sites-screen>`;
    case 'assets/:id':
      return html`<asset-screen .db=${db} .assetId=${id}></asset-screen>`;
    case 'stock':
      return html`<stock-screen .db=${db}></stock-screen>`;
    case 'search':
      return html`<search-screen .db=${db} .words=${query.get('for') ?? ''}></search-screen>`;
    case 'data':
      return html`<data-screen .db=${db} .device=${device}></data-screen>`;
    default:
      return notFound('page');
  }
}
