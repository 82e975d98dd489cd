import type { Block } from 'holdfast';
import { syncWith } from 'holdfast/sync';
import { app } from '../data/app.js';
import type { FieldSchema, WorkOrder } from '../data/schema.js';
import { triggers } from '../data/triggers.js';
import { type Device, SWITCHED_OFF, USER_HEADER } from './devices.js';

/** The interval is short, so that a change in one window soon appears in the other. */
const INTERVAL_MS = 2000;

/** Fieldbook with sync, as it runs in a device's worker. */
export function deviceApp(device: Device, url: string): typeof app {
  // A `write` trigger would fire for edits too. They would then be calls, and not drafts that the
  // hub merges field by field.
  const numbering: typeof triggers.workOrder = {
    create: (b, order) => giveOwnNumber(b, device, order),
  };
  return {
    ...app,
    triggers: { ...triggers, workOrder: numbering },
    sync: syncWith({
      url,
      isolation: 'serializable',
      interval: INTERVAL_MS,
      fetch: unlessSwitchedOff,
    }),
  };
}

/** Offline, both devices would draw the same number. So one takes the odd numbers and the other the even. */
async function giveOwnNumber(
  b: Block<FieldSchema>,
  device: Device,
  { id, number }: WorkOrder,
): Promise<void> {
  if (number % 2 === device.parity) return;
  await b.update('workOrder', id, { number: await b.nextValue('workOrder') });
}

/**
 * Simulates being offline when the user header is missing, which is how the page's switch signals
 * it. The browser's own offline mode would cut off both devices.
 */
async function unlessSwitchedOff(request: Request): Promise<Response> {
  if (!request.headers.has(USER_HEADER)) throw new Error(SWITCHED_OFF);
  return fetch(request);
}
