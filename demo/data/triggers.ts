import { type Block, HoldfastError, type Triggers } from 'holdfast';
import { AssetTree } from './asset-tree.js';
import type { Asset, FieldSchema } from './schema.js';

/** The rules that span records. They hold for forms, imports and the SQL console alike. */
export const triggers: Triggers<FieldSchema> = {
  asset: { create: checkTree, assign: { parentId: checkTree, siteId: checkTree } },
  usage: {
    async write(b, values, old) {
      for (const id of new Set([values.orderId, old?.orderId])) if (id) await checkOpen(b, id);
    },
    delete: (b, usage) => checkOpen(b, usage.orderId),
  },
};

async function checkTree(b: Block<FieldSchema>, { id, siteId, parentId }: Asset): Promise<void> {
  // Two moves that are each valid can form a cycle together, so the lock lets only one run at a
  // time.
  await b.lockTable('asset', 'exclusive');
  const relatives = { or: [{ parentId: id }, ...(parentId ? [{ id: parentId }] : [])] };
  if (await b.exists('asset', { where: { ...relatives, siteId: { ne: siteId } } })) {
    refuseParent('An asset can only be part of one at the same site.');
  }
  const tree = new AssetTree(await b.list('asset', { where: { siteId } }));
  if (tree.hasCycle) refuseParent('An asset cannot be part of itself, or of one of its own parts.');
}

/** With `table` and `field`, a form shows the message at that field. */
function refuseParent(message: string): never {
  throw new HoldfastError('VALIDATION', message, { table: 'asset', field: 'parentId' });
}

async function checkOpen(b: Block<FieldSchema>, orderId: string): Promise<void> {
  // If the order is being closed, the lock waits for that. Otherwise the closing could miss this
  // line.
  const order = await b.get('workOrder', orderId, { lock: 'share' });
  if (order.status === 'closed') throw new Error('The parts of a closed work order cannot change.');
}
