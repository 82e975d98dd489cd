import { type Block, HoldfastError } from 'holdfast';
import type { PromptRequest } from 'holdfast/ui';
import { sum, times } from './money.js';
import type { FieldSchema, Part, Usage } from './schema.js';

/**
 * Books a work order's parts from van stock and closes it, in one transaction. If the van lacks the
 * parts for a line, only that line is undone, and the user decides what to do with it. Resolves to
 * the total.
 */
export async function closeOrder(b: Block<FieldSchema>, orderId: string): Promise<string> {
  const order = await b.get('workOrder', orderId, { lock: 'exclusive' });
  // Another tab or device may have closed it first, and its parts must be booked only once.
  if (order.status === 'closed') return order.total ?? '0.00';
  const total = b.variable('0.00');

  /**
   * Books one line in a sub-transaction. If the stock would become negative, the changes to the
   * line and the total are undone too.
   */
  const book = (line: Block<FieldSchema>, usage: Usage, part: Part, count: number): Promise<void> =>
    line.transaction({ label: `book ${part.sku}` }, async (tx) => {
      await tx.update('usage', usage.id, { booked: count, unitPrice: part.price });
      total.value = sum([total.value, times(part.price, count)]);
      await tx.update('part', part.id, { stock: part.stock - count });
    });

  await b.forEach(
    'usage',
    {
      where: { orderId },
      // All orders lock their parts in the same order, so two that close at once cannot deadlock.
      orderBy: { partId: 'asc' },
      // Without this, a cancelled prompt would end only the loop, and the order would still close.
      onEndkey: 'throw',
    },
    async (line, usage) => {
      const part = await line.get('part', usage.partId, { lock: 'exclusive' });
      const booking = await line.attempt(() => book(line, usage, part, usage.quantity));
      if (booking.ok) return;
      if (!isOutOfStock(booking.error)) throw booking.error;

      const answer = await line.prompt(shortageQuestion(usage, part));
      if (answer === 'bookRest') await book(line, usage, part, part.stock);
    },
  );

  await b.update('workOrder', orderId, {
    status: 'closed',
    closedAt: b.now,
    total: total.value,
  });
  return total.value;
}

const isOutOfStock = (error: unknown): boolean =>
  error instanceof HoldfastError && error.code === 'VALIDATION' && error.field === 'stock';

function shortageQuestion({ quantity }: Usage, { name, stock }: Part): PromptRequest {
  const skip = { value: 'skip', label: 'Skip this part' };
  return {
    message: `${name} is ${stock > 0 ? 'running short' : 'out of stock'}`,
    detail: `The order needs ${quantity}, and the van has ${stock || 'none'}. Cancel keeps the order open and books nothing.`,
    choices: stock > 0 ? [{ value: 'bookRest', label: `Book ${stock}` }, skip] : [skip],
  };
}
