import { CallController } from 'holdfast/ui';
import type { PropertyDeclarations } from 'lit';
import type { WorkOrder } from '../../data/schema.js';
import { View } from '../../widgets/view.js';

/** One of the cards of a work order. */
export class OrderCard extends View {
  static override properties: PropertyDeclarations = { order: {} };

  declare order: WorkOrder;

  /** Runs a small write, and keeps its error for the card to show. */
  protected readonly write = new CallController(this, (_, change: () => Promise<unknown>) =>
    change(),
  );

  protected get isOpen(): boolean {
    return this.order.status === 'open';
  }
}
