import type { Block } from 'holdfast';
import { syncWith } from 'holdfast/sync';
import { app } from '../data/app.js';
import type { FieldSchema } from '../data/schema.js';
import { triggers } from '../data/triggers.js';
import { type Device, SWITCHED_OFF, USER_HEADER } from './devices.js';

/** The interval is short, so that a change in one window soon appears in the other. */
const INTERVAL_MS = 2000;

/** Fieldbook with sync, as it runs in a device's worker. */
export function deviceApp(device: Device, url: string): typeof app {
  const numbering: typeof triggers.workOrder = {
    async write(b, values, old) {
      if (!old) values.number = await ownNumber(b, device, values.number!);
    },
  };
  return {
    ...app,
    triggers: { ...triggers, workOrder: numbering },
    sync: syncWith({ url, interval: INTERVAL_MS, fetch: unlessSwitchedOff }),
  };
}

/** Offline, both devices would draw the same number. So one takes the odd numbers and the other the even. */
async function ownNumber(b: Block<FieldSchema>, device: Device, drawn: number): Promise<number> {
  return drawn % 2 === device.parity ? drawn : b.nextValue('workOrder');
}

/**
 * Simulates being offline when the user header is missing, which is how the page's switch signals
 * it. The browser's own offline mode would cut off both devices.
 */
async function unlessSwitchedOff(request: Request): Promise<Response> {
  if (!request.headers.has(USER_HEADER)) throw new Error(SWITCHED_OFF);
  return fetch(request);
}
