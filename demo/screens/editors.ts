import type { TableName } from 'holdfast';
import type { FieldSchema } from '../data/schema.js';

/** A form, and where it is in the app. */
export interface Editor {
  readonly section: string;
  readonly table: TableName<FieldSchema>;
  readonly noun: string;
  readonly fields: readonly string[];
  readonly labels?: Readonly<Record<string, string>>;
  readonly mode: 'draft' | 'lock';
  /** The screen that shows the record, or that lists its kind. */
  home(id: string | undefined): string;
}

export const EDITORS: readonly Editor[] = [
  {
    section: 'orders',
    table: 'workOrder',
    noun: 'work order',
    fields: ['title', 'assetId', 'priority', 'due', 'notes'],
    mode: 'draft',
    home: (id) => (id ? `#/orders/${id}` : '#/orders'),
  },
  {
    section: 'sites',
    table: 'site',
    noun: 'site',
    fields: ['name', 'address'],
    mode: 'draft',
    home: () => '#/sites',
  },
  {
    section: 'assets',
    table: 'asset',
    noun: 'asset',
    fields: ['name', 'tag', 'siteId', 'parentId', 'measure', 'unit', 'limit'],
    labels: { parentId: 'Part of', measure: 'What is measured', limit: 'Upper limit' },
    mode: 'draft',
    home: (id) => (id ? `#/assets/${id}` : '#/sites'),
  },
  {
    section: 'stock',
    table: 'part',
    noun: 'part',
    fields: ['name', 'sku', 'stock', 'price'],
    labels: { sku: 'SKU', stock: 'In the van', price: 'Price in €' },
    // Nothing may be booked from a part while someone counts it.
    mode: 'lock',
    home: () => '#/stock',
  },
];
